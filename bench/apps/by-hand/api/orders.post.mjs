import { addOrder } from '../../../library/memory.mjs'
import { creating } from '../../../library/nitro.mjs'
import { order } from '../../../library/schemas.mjs'

export default creating(order, addOrder)
