import { defineResource } from '#hydro'
import { providedBook } from '../../../../library/resources.mjs'

export default defineResource(providedBook)
