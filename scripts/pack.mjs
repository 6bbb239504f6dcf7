// Packs a release from a built tree: a tarball for each platform in npm/, and one of @muffe/hydro that holds no engine.
// Usage: node scripts/pack.mjs <folder of every hydro.<platform>.node> <folder for the tarballs>
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { root, run } from './run.mjs'

const [engines, destination] = process.argv.slice(2).map(path => resolve(path))
const manifestIn = folder => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))
const { scripts, devDependencies, allowScripts, napi, ...hydro } = manifestIn('.')
const platforms = readdirSync(join(root, 'npm')).map(name => manifestIn(join('npm', name)))

if (!destination) fail('Usage: node scripts/pack.mjs <engines> <destination>')
const missing = platforms.map(({ main }) => main).filter(name => !existsSync(join(engines, name)))
if (missing.length) fail(`A release needs every engine, and ${engines} lacks ${missing.join(', ')}.`)

// npm checks a package's provenance against its `repository`.
const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: path } = process.env
const shared = {
  version: hydro.version,
  license: hydro.license,
  engines: hydro.engines,
  repository: hydro.repository ?? (path && { type: 'git', url: `git+${server}/${path}.git` }),
}

const stage = mkdtempSync(join(tmpdir(), 'hydro-pack-'))
process.on('exit', () => rmSync(stage, { recursive: true }))

// Only the published manifest names the platforms' packages, so a clone installs before they exist.
const optionalDependencies = Object.fromEntries(platforms.map(({ name }) => [name, hydro.version]))
// npm itself applies the patterns of `files`.
const sources = hydro.files.map(pattern => pattern.split('/')[0])
const folders = [
  ...platforms.map(manifest => gather(manifest, engines, [manifest.main])),
  gather({ ...hydro, optionalDependencies }, root, [...sources, 'README.md'], path => !path.endsWith('.node')),
]
mkdirSync(destination, { recursive: true })
run(`npm pack --loglevel=error --pack-destination ${[destination, ...folders].map(path => `"${path}"`).join(' ')}`)

function gather(manifest, from, names, filter) {
  const folder = join(stage, manifest.name)
  for (const name of names) cpSync(join(from, name), join(folder, name), { recursive: true, filter })
  cpSync(join(root, 'LICENSE'), join(folder, 'LICENSE'))
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify({ ...manifest, ...shared }, null, 2)}\n`)
  return folder
}

function fail(message) {
  console.error(message)
  process.exit(1)
}
