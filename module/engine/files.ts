import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { folders } from './folders.js'

/** The paths of the files that ship with hydro, by name. The first folder that has a name wins. */
export function files(): Map<string, string> {
  const present = folders()
    .map(folder => fileURLToPath(folder))
    .filter(folder => existsSync(folder))
  return new Map(
    present.reverse().flatMap(folder => readdirSync(folder).map(name => [name, join(folder, name)] as const)),
  )
}

/** The path of a file that ships with hydro, in the package or in a built server. */
export function locate(name: string): string {
  const path = files().get(name)
  if (path) return path
  const searched = folders()
    .map(folder => fileURLToPath(folder))
    .join(' or ')
  throw new Error(
    `hydro's ${name} is not in ${searched}. Install @muffe/hydro again, or deploy the whole build output.`,
  )
}
