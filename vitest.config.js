import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['__test__/**/*.test.{js,ts}'],
    testTimeout: 30_000,
    globalSetup: ['__test__/support/postgres.js'],
    // Tests import the built package by its own name, and Node loads it as it would for a user.
    server: { deps: { external: [new RegExp(`^${fileURLToPath(new URL('dist/', import.meta.url))}`)] } },
  },
})
