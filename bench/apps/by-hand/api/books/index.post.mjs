import { addBook } from '../../../../library/memory.mjs'
import { creating } from '../../../../library/nitro.mjs'
import { book } from '../../../../library/schemas.mjs'

export default creating(book, addBook)
