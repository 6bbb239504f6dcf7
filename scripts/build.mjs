// Builds the engine into native/ and the TypeScript into dist/. With --debug the engine builds in seconds.
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.mjs'

const profile = process.argv.includes('--debug') ? '' : '--release'

run(`napi build --platform --no-js ${profile} --manifest-path crates/hydro-napi/Cargo.toml --output-dir native`)
rmSync(join(root, 'dist'), { recursive: true, force: true })
run('tsc')
