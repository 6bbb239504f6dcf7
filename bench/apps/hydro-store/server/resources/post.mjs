import { defineResource } from '#hydro'
import { storedPost } from '../../../../library/resources.mjs'

export default defineResource(storedPost)
