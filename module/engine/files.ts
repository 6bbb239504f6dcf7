import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { folders } from './folders.js'

/** The path of a file that ships with hydro, if it is there. */
export function find(name: string): string | undefined {
  return folders.map(folder => fileURLToPath(new URL(name, folder))).find(path => existsSync(path))
}

/** The path of a file that ships with hydro, in the package or in a built server. */
export function locate(name: string): string {
  const path = find(name)
  if (path) return path
  const searched = folders.map(folder => fileURLToPath(folder)).join(' or ')
  throw new Error(`hydro's ${name} is not in ${searched}. Install @muffe/hydro again, or deploy the whole build output.`)
}
