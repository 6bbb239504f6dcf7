import { defineResource } from '#hydro'
import { storedComment } from '../../../../library/resources.mjs'

export default defineResource(storedComment)
