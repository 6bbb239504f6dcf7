import { defineEventHandler } from 'h3'
import { featured } from '../../../library/memory.mjs'

export default defineEventHandler(() => featured)
