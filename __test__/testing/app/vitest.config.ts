import { defineVitestProject } from '@nuxt/test-utils/config'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'plain', include: ['test/*.spec.ts'] } },
      await defineVitestProject({ test: { name: 'nuxt', environment: 'nuxt', include: ['test/**/*.spec.ts'] } }),
    ],
  },
})
