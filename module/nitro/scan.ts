import { existsSync, readdirSync } from 'node:fs'
import { join, normalize } from 'pathe'

/** The project, or one of the layers that it extends. The paths are absolute. */
export interface Layer {
  root: string
  server: string
  resources: string
}

export interface Project {
  /** The most important first. */
  layers: Layer[]
  ignores?: (path: string) => boolean
}

const EXTENSIONS = ['ts', 'mts', 'js', 'mjs']
const SCRIPT = new RegExp(`\\.(?:${EXTENSIONS.join('|')})$`)
/** Declarations, tests, and files or folders whose names start with `_` or `.`. */
const NOT_A_RESOURCE = /\.(?:d|test|spec)\.\w+$|(?:^|\/)[_.]/

/** A file hides the one of the same name in a less important layer. */
export function resourceFiles({ layers, ignores }: Project): string[] {
  const files: string[] = []
  const taken = new Set<string>()
  for (const { resources } of layers) {
    if (!existsSync(resources)) continue
    const names = readdirSync(resources, { recursive: true, encoding: 'utf8' })
      .map(name => normalize(name))
      .filter(name => SCRIPT.test(name) && !NOT_A_RESOURCE.test(name) && !ignores?.(join(resources, name)))
      .filter(name => !taken.has(name.replace(SCRIPT, '')))
      .sort()
    for (const name of names) {
      taken.add(name.replace(SCRIPT, ''))
      files.push(join(resources, name))
    }
  }
  return files
}

export function configPaths({ server }: Layer): string[] {
  return EXTENSIONS.map(extension => join(server, `hydro.config.${extension}`))
}

/** The least important first, which is the order to apply them in. */
export function configFiles({ layers }: Project): string[] {
  return layers.flatMap(layer => configPaths(layer).find(path => existsSync(path)) ?? []).reverse()
}
