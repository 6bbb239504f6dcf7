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
const SKIPPED = /\.(?:d|test|spec)\.\w+$|(?:^|\/)[_.]/

export function resourceFiles(project: Project): string[] {
  return [...filesIn(project, layer => layer.resources).values()]
}

/** The migration scripts, by name. */
export function scriptFiles(project: Project): Map<string, string> {
  return filesIn(project, scriptsFolder)
}

function scriptsFolder({ server }: Layer): string {
  return join(server, 'hydro/migrations')
}

/** By their paths within the folder, without the extension. A file hides its namesake in a less important layer. */
function filesIn({ layers, ignores }: Project, folderOf: (layer: Layer) => string): Map<string, string> {
  const files = new Map<string, string>()
  for (const folder of layers.map(folderOf)) {
    if (!existsSync(folder)) continue
    const names = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .map(name => normalize(name))
      .filter(name => SCRIPT.test(name) && !SKIPPED.test(name) && !ignores?.(join(folder, name)))
      .filter(name => !files.has(name.replace(SCRIPT, '')))
      .sort()
    for (const name of names) {
      // `a.ts` and `a.js` in one folder are both kept.
      files.set(files.has(name.replace(SCRIPT, '')) ? name : name.replace(SCRIPT, ''), join(folder, name))
    }
  }
  return files
}

function seedPaths({ server }: Layer): string[] {
  return EXTENSIONS.map(extension => join(server, `hydro/seed.${extension}`))
}

/** That of the most important layer that has one. */
export function seedFile({ layers }: Project): string | undefined {
  return layers.flatMap(seedPaths).find(path => existsSync(path))
}

/** Every file and folder of a layer that hydro looks for. */
export function searchedPaths(layer: Layer): string[] {
  return [layer.resources, scriptsFolder(layer), ...configPaths(layer), ...seedPaths(layer)]
}

function configPaths({ server }: Layer): string[] {
  return EXTENSIONS.map(extension => join(server, `hydro.config.${extension}`))
}

/** The least important first, which is the order to apply them in. */
export function configFiles({ layers }: Project): string[] {
  return layers.flatMap(layer => configPaths(layer).find(path => existsSync(path)) ?? []).reverse()
}
