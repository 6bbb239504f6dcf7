import { defineResource } from '#hydro'
import { providedOrder } from '../../../../library/resources.mjs'

export default defineResource(providedOrder)
