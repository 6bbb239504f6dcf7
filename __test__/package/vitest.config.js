import { defineConfig } from 'vitest/config'
import base from '../../vitest.config.js'

export default defineConfig({
  test: { ...base.test, include: ['__test__/package/*.slow.js'], testTimeout: 900_000, hookTimeout: 900_000 },
})
