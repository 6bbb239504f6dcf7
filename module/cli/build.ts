/**
 * Builds an app's server without its routes and pages, so that layers, aliases and auto-imports work as they do there.
 */
import { buildNuxt, loadNuxt, resolvePath, useNitro } from '@nuxt/kit'
import type { Nitro, NitroConfig } from 'nitropack/types'
import { pathToFileURL } from 'node:url'
import { createJiti } from 'jiti'
import { join } from 'pathe'
import type { Plugin } from 'rollup'
import { COMMAND_ENTRY } from '../nitro/setup.js'
import type { Framework } from './framework.js'

type Nitropack = typeof import('nitropack/core')

const LEFT_OUT: Record<string, string> = {
  '#nitro-internal-virtual/server-handlers': 'export const handlers = []',
  '#nitro-internal-virtual/error-handler': 'export default () => {}',
}

/** What the server is built for, if not for a command. */
interface Purpose {
  entry?: string
  readsDotenv?: boolean
  /** Runs after the app's modules, just before the bundling. */
  adapt?: (nitro: Nitro) => void
}

/** Gives the path of the server's entry. */
export async function buildServer(
  framework: Framework,
  rootDir: string,
  folder: string,
  { entry = COMMAND_ENTRY, readsDotenv: dotenv = true, adapt }: Purpose = {},
): Promise<string> {
  // Without being told, a command must not pick up the production database of `$production`.
  const envName = process.env.NODE_ENV || 'development'
  const [buildDir, serverDir] = [join(folder, 'build'), join(folder, 'server')]
  const config = {
    preset: 'node-listener',
    static: false,
    entry,
    output: { dir: folder, serverDir, publicDir: join(folder, 'public') },
    externals: { trace: false },
    minify: false,
    sourceMap: false,
    serveStatic: false,
    logLevel: 1,
    typescript: { generateTsConfig: false },
  } satisfies NitroConfig

  let nitro: Nitro
  let nitropack: Nitropack
  if (framework === 'nuxt') {
    // As under `nuxt prepare`, modules skip the side effects of a real build.
    const overrides = { _prepare: true, buildDir, nitro: config, logLevel: 'silent', telemetry: false } as const
    const nuxt = await loadNuxt({ cwd: rootDir, dev: false, envName, overrides, ...!dotenv && { dotenv } })
    await buildNuxt(nuxt)
    nitro = nuxt.runWithContext(useNitro) as Nitro
    nitropack = await importNitropack([rootDir, await resolvePath('nuxt', { cwd: rootDir })])
  } else {
    nitropack = await importNitropack([rootDir])
    nitro =
      await nitropack.createNitro({ rootDir, dev: false, buildDir, ...config }, { dotenv, c12: { envName } })
  }

  adapt?.(nitro)
  nitro.hooks.hook('rollup:before', (_, { plugins }) => void (plugins as Plugin[]).unshift({
    name: 'hydro:command',
    resolveId: id => Object.hasOwn(LEFT_OUT, id) ? `\0${id}` : null,
    load: id => id.startsWith('\0#') ? LEFT_OUT[id.slice(1)] : null,
  }))
  await nitropack.build(nitro)
  return join(serverDir, 'index.mjs')
}

/** The app's own copy. Under a strict package manager, only Nuxt or its server package can see it. */
async function importNitropack(starts: string[]): Promise<Nitropack> {
  const find = (id: string, from: string): string | undefined =>
    createJiti(from).esmResolve(id, { try: true, parentURL: from })
  const parents = starts.map(start => pathToFileURL(/\.m?js$/.test(start) ? start : join(start, 'package.json')).href)
  const servers = parents.flatMap(parent => find('@nuxt/nitro-server', parent) ?? [])
  const found = [...servers, ...parents.reverse()].map(parent => find('nitropack/core', parent)).find(Boolean)
  if (!found) throw new Error('The app\'s nitropack can\'t be found. Install the app\'s dependencies.')
  return import(found) as Promise<Nitropack>
}
