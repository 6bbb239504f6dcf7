import { fileURLToPath } from 'node:url'
import vue from '@vitejs/plugin-vue'
import { defineConfig } from 'vite'

// One script and one style sheet, under the names that the engine's page asks for.
export default defineConfig({
  root: fileURLToPath(new URL('.', import.meta.url)),
  cacheDir: '../node_modules/.cache/data-browser',
  logLevel: 'warn',
  plugins: [vue({ features: { optionsAPI: false } })],
  build: {
    outDir: '../dist/assets',
    emptyOutDir: false,
    modulePreload: false,
    cssCodeSplit: false,
    // An older target would rewrite `light-dark()`, which then no longer follows the theme that is chosen.
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
    license: { fileName: 'admin.LICENSE' },
    rolldownOptions: { input: 'main.ts', output: { entryFileNames: 'admin.js', codeSplitting: false, assetFileNames: 'admin[extname]' } },
  },
})
