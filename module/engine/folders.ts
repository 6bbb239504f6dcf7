import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { PLATFORMS } from './platforms.js'

// Vite turns a `new URL()` that names `import.meta.url` itself into an asset's URL, as in Nuxt's test environment.
const here = import.meta.url
const require = createRequire(here)

/** Where the files that aren't code lie. A Nitro build replaces this module, since it moves them. */
export function folders(): URL[] {
  return [
    new URL('../../native/', here),
    new URL('../assets/', here),
    ...PLATFORMS.flatMap(installed),
  ]
}

function installed(platform: string): URL[] {
  const name = `@muffe/hydro-${platform}`
  const manifest = resolve(`${name}/package.json`)
  if (!manifest) return []
  // What crosses the boundary may change with any version.
  const [theirs, ours] = [manifest, '../../package.json'].map(path => require(path).version as string)
  if (theirs !== ours) {
    throw new Error(`${name} is at ${theirs}, but @muffe/hydro is at ${ours}. Install ${name}@${ours}.`)
  }
  return [new URL('.', pathToFileURL(manifest))]
}

function resolve(id: string): string | undefined {
  try {
    return require.resolve(id)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error
    return undefined
  }
}
