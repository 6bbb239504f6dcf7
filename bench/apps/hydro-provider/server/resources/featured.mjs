import { defineResource } from '#hydro'
import { featuredBook } from '../../../../library/resources.mjs'

export default defineResource(featuredBook)
