/** The declarations that type `db.books`, `ctx.api` and `hydro.as()`. See `client/types/registry.ts`. */
import { readFileSync } from 'node:fs'
import { basename, join, parse } from 'pathe'
import { trimmed } from '../client/outline.js'
import { RESERVED_PATHS } from '../client/types/registry.js'
import { defaultPath } from '../engine/index.js'
import { type Project, resourceFiles } from './scan.js'
import { DIST } from './setup.js'
import { writtenPath } from './written-path.js'

const quote = JSON.stringify

/** Refers to the files, so only a new name or path needs it written anew. */
export function serverTypes(project: Project): string {
  const members = { HydroResources: [] as string[], Tables: [] as string[], Clients: [] as string[] }
  const paths = new Set<string>()
  const found = resourceFiles(project).flatMap(file => placeOf(file) ?? [])
  for (const { file, path, isGuess } of found.sort((a, b) => Number(a.isGuess) - Number(b.isGuess))) {
    if (paths.has(path)) continue
    paths.add(path)
    const key = quote(path)
    const definition = `HydroResources[${key}]`
    const at = isGuess ? `Registry.Confirmed<${key}, ${definition}>` : key
    members.HydroResources.push(`${key}: ${definitionType(file)}`)
    members.Clients.push(`readonly ${key}: Registry.ClientAt<${at}, HydroResources[keyof HydroResources]>`)
    const isReserved = path in {} || RESERVED_PATHS.some(reserved => reserved === path)
    if (!isReserved) members.Tables.push(`readonly ${key}: Registry.TableAt<${at}, ${definition}>`)
  }
  const registry = quote(join(DIST, 'client/types/registry.js'))
  const interfaces = Object.entries(members)
    .map(([name, lines]) => `  interface ${name} {\n${lines.map(line => `    ${line}\n`).join('')}  }\n`)
  return `import type * as Registry from ${registry}\n\ndeclare module ${registry} {\n${interfaces.join('')}}\n`
}

/** The type of a resource file's default export. */
export function definitionType(file: string): string {
  return `typeof import(${quote(file.replace(/\.ts$/, '').replace(/\.mts$/, '.mjs'))}).default`
}

/** What a file's name says that its resource is called. */
export function nameOfFile(file: string): string {
  const { dir, name } = parse(file)
  return name === 'index' ? basename(dir) : name
}

function placeOf(file: string): { file: string, path: string, isGuess: boolean } | undefined {
  try {
    const written = writtenPath(readFileSync(file, 'utf8'))
    if (written && 'path' in written) return { file, path: trimmed(written.path), isGuess: false }
    return { file, path: defaultPath(written?.name ?? nameOfFile(file)), isGuess: !written }
  } catch {
    // The file has just gone, or this machine has no engine. Types are no reason to stop an install or a build.
    return undefined
  }
}
