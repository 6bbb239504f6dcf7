// Packs hydro and installs it outside the checkout, as a user gets it.
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { launch, outside, ROOT, succeed, write } from '../support/apps.js'

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
export const OLDEST_NODE = `${manifest.engines.node.replace('>=', '')}.0`
export const PLATFORMS = readdirSync(join(ROOT, 'npm'))
export const ENGINE = readdirSync(join(ROOT, 'native')).find(name => name.endsWith('.node'))
export const PLATFORM = ENGINE.split('.')[1]

export const npm = (cwd, ...args) =>
  succeed(launch('npm', [...args, '--loglevel=error', '--prefer-offline', '--no-audit', '--no-fund'], { cwd }))

/** What `npm pack` gives in a clone: one tarball, with this machine's engine. */
export async function packClone() {
  // Some versions of npm run `prepare` whatever they are told, and a build now would pull dist/ from under other tests.
  const stage = write(outside(), { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) })
  for (const name of [...manifest.files.map(pattern => pattern.split('/')[0]), 'LICENSE']) {
    cpSync(join(ROOT, name), join(stage, name), { recursive: true })
  }
  const [{ filename, files }] = JSON.parse((await npm(stage, 'pack', '--json')).output)
  return { hydro: `file:${join(stage, filename)}`, files: files.map(file => file.path) }
}

/** What a release publishes. The other platforms' engines are stand-ins, and `overrides` stands in for the registry. */
export async function packRelease() {
  const engines = write(outside(), Object.fromEntries(PLATFORMS.map(platform => [`hydro.${platform}.node`, platform])))
  cpSync(join(ROOT, 'native', ENGINE), join(engines, ENGINE))
  const packed = outside()
  await succeed(launch(process.execPath, ['scripts/pack.mjs', engines, packed], { cwd: ROOT }))
  const tarball = name => `file:${join(packed, `muffe-${name}-${manifest.version}.tgz`)}`
  const overrides = Object.fromEntries(PLATFORMS.map(name => [`@muffe/hydro-${name}`, tarball(`hydro-${name}`)]))
  return { hydro: tarball('hydro'), overrides }
}

/** Installs a package whose script fetches a program, and gives the program's path. */
export async function program(name, version) {
  const folder = write(outside(), {
    'package.json': JSON.stringify({ dependencies: { [name]: version }, allowScripts: { [name]: true } }),
  })
  await npm(folder, 'install', '--ignore-scripts=false')
  const path = join(folder, 'node_modules/.bin', name)
  if (!existsSync(path)) throw new Error(`${name}@${version} has installed no program.`)
  return path
}

/** The environment in which `node` is the Node that runs, for the program's own children too. */
export const using = node => ({ PATH: [dirname(node), process.env.PATH].join(delimiter) })

/** A new app with hydro installed. No install script runs, so no Rust does. */
export async function install(manager, { hydro, overrides = {} }, dependencies, files) {
  const own = { private: true, type: 'module', dependencies: { '@muffe/hydro': hydro, ...dependencies } }
  const app = write(outside(), files)
  if (manager === 'npm') {
    await npm(write(app, { 'package.json': JSON.stringify({ ...own, overrides }) }), 'install', '--ignore-scripts')
  } else {
    write(app, { 'package.json': JSON.stringify(own), 'pnpm-workspace.yaml': JSON.stringify({ overrides }) })
    await succeed(
      launch(await program('pnpm', '^12'), ['install', '--ignore-scripts', '--prefer-offline'], { cwd: app }),
    )
  }
  return app
}
