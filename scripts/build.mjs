// Builds the engine into native/ and the TypeScript into dist/. With --debug the engine builds in seconds.
// Other arguments, such as --target, go to `napi build`.
import { createHash } from 'node:crypto'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root, run } from './run.mjs'

const given = process.argv.slice(2)
const flags = given.includes('--debug') ? given.filter(flag => flag !== '--debug') : ['--release', ...given]

// Scalar's own package has no licence file; its sibling from the same repository does.
const assets = {
  'scalar.js': '@scalar/api-reference/dist/browser/standalone.js',
  'scalar.LICENSE': '@scalar/types/LICENSE',
  'admin-font.LICENSE': '@fontsource-variable/inter/LICENSE',
}

/** Stands for all that dist/ is made from. */
function digest() {
  const sources = ['module', 'data-browser']
    .flatMap(folder => readdirSync(join(root, folder), { recursive: true, withFileTypes: true }))
    .filter(entry => entry.isFile())
    .map(entry => join(entry.parentPath, entry.name))
  const others = ['native/index.d.ts', 'package-lock.json', 'scripts/build.mjs', 'tsconfig.json']
  const hash = createHash('sha256')
  for (const path of [...sources.sort(), ...others.map(name => join(root, name))]) {
    hash.update(path).update(readFileSync(path))
  }
  return hash.digest('hex')
}

function bundle(entry, name) {
  run(`esbuild ${entry} --bundle --platform=node --format=esm --log-level=warning --outfile=dist/assets/${name}`)
}

run(
  `napi build --platform --no-js --manifest-path crates/hydro-napi/Cargo.toml --output-dir native ${flags.join(' ')}`,
)

const dist = join(root, 'dist')
const stamp = join(root, 'node_modules/.cache/hydro/dist')
const inputs = digest()
if (!existsSync(dist) || !existsSync(stamp) || readFileSync(stamp, 'utf8') !== inputs) {
  for (const path of [stamp, dist]) rmSync(path, { recursive: true, force: true })
  for (const [name, source] of Object.entries(assets)) {
    cpSync(join(root, 'node_modules', source), join(dist, 'assets', name))
  }
  run('tsc')
  run('vite build --config data-browser/vite.config.ts')
  // A thread needs a file of its own, also in an app whose server is bundled.
  bundle('dist/store/sqlite/reader-thread.js', 'sqlite-reader.mjs')
  // So does the command of a built server, which starts before that server's own code.
  bundle('dist/cli/built-server.js', 'server-command.mjs')
  mkdirSync(dirname(stamp), { recursive: true })
  writeFileSync(stamp, inputs)
}
run('node scripts/llms.mjs')
