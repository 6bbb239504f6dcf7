import { creating } from '../../../../library/nitro.mjs'
import { book } from '../../../../library/schemas.mjs'
import { queries } from '../../lib/queries.mjs'

export default creating(book.array(), queries.createMany)
