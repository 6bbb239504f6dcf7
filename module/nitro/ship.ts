import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import type { Nitro } from 'nitropack/types'
import { basename, dirname, join, normalize, relative } from 'pathe'
import type { Plugin } from 'rollup'
import { locate } from '../engine/files.js'
import { folders } from '../engine/folders.js'
import { addons } from '../engine/native.js'

const FOLDERS_MODULE = normalize(fileURLToPath(new URL('../engine/folders.js', import.meta.url)))
const OUTPUT_FOLDER = 'hydro'
const ASSETS = ['scalar.js', 'scalar.LICENSE', 'sqlite-reader.mjs']
const ADMIN_ASSETS = ['admin.js', 'admin.css', 'admin.LICENSE', 'admin-font.LICENSE']
const COMMAND = 'server-command.mjs'
const PLACEHOLDER = '__HYDRO_FOLDER__'

/**
 * Lets the bundled runtime find the engine, the pages' scripts and SQLite's reader thread, which no bundler can
 * trace. Also adds `hydro.mjs`, the built server's own `hydro` command.
 */
export function shipFiles(nitro: Nitro, inPlace: boolean, hasAdmin: boolean): Plugin {
  const urls = inPlace ? folders().map(folder => `new URL(${JSON.stringify(folder)})`) : [PLACEHOLDER]
  const plugin: Plugin = {
    name: 'hydro:files',
    load: id => normalize(id) === FOLDERS_MODULE ? `export const folders = () => [${urls.join(', ')}]` : null,
  }
  if (inPlace) return plugin

  return {
    ...plugin,
    // Nitro rewrites `import.meta.url` to a value that isn't set yet while the server starts, so this comes after it.
    renderChunk: {
      order: 'post',
      handler(code, chunk) {
        if (!code.includes(PLACEHOLDER)) return null
        const folder = `./${relative(`/${dirname(chunk.fileName)}`, `/${OUTPUT_FOLDER}`)}/`
        return { code: code.replaceAll(PLACEHOLDER, `new URL(${JSON.stringify(folder)}, import.meta.url)`), map: null }
      },
    },
    async generateBundle({ entryFileNames }) {
      const entry = typeof entryFileNames === 'string' ? entryFileNames : 'index.mjs'
      const launcher = `import { run } from './${OUTPUT_FOLDER}/${COMMAND}'\n\nawait run(() => import(${JSON.stringify(`./${entry}`)}))\n`
      this.emitFile({ type: 'asset', fileName: 'hydro.mjs', source: launcher })
      // Those of other platforms are there only if the app has asked for them, to deploy to one.
      const engines = addons()
      for (const path of [...engines.values(), ...[...ASSETS, ...hasAdmin ? ADMIN_ASSETS : [], COMMAND].map(locate)]) {
        this.emitFile({ type: 'asset', fileName: `${OUTPUT_FOLDER}/${basename(path)}`, source: await readFile(path) })
      }
      nitro.logger.info(`hydro added its engine to the server, for ${[...engines.keys()].sort().join(', ')}`)
    },
  }
}

/** Ships the app's `better-sqlite3`, if it has one. The store loads it in a way that bundlers don't see. */
export function shipSqliteFallback({ options }: Nitro): void {
  try {
    const entry = createRequire(join(options.rootDir, 'package.json')).resolve('better-sqlite3')
    options.externals.traceInclude = [...options.externals.traceInclude ?? [], entry]
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error
  }
}
