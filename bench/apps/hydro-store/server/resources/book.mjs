import { defineResource } from '#hydro'
import { storedBook } from '../../../../library/resources.mjs'

export default defineResource(storedBook)
