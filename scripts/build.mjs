// Builds the engine into native/ and the TypeScript into dist/. With --debug the engine builds in seconds.
import { cpSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.mjs'

const profile = process.argv.includes('--debug') ? '' : '--release'

// The bundle's own package has no licence file; its sibling from the same repository does.
const assets = {
  'scalar.js': '@scalar/api-reference/dist/browser/standalone.js',
  'scalar.LICENSE': '@scalar/types/LICENSE',
}

run(`napi build --platform --no-js ${profile} --manifest-path crates/hydro-napi/Cargo.toml --output-dir native`)
rmSync(join(root, 'dist'), { recursive: true, force: true })
for (const [name, source] of Object.entries(assets)) {
  cpSync(join(root, 'node_modules', source), join(root, 'dist/assets', name))
}
run('tsc')
run('node scripts/llms.mjs')
