import { defineResource } from '#hydro'
import { storedAuthor } from '../../../../library/resources.mjs'

export default defineResource(storedAuthor)
