/**
 * Chooses the SQLite library. Two copies of SQLite in one process can't see each other's locks, so it is the app's own.
 */
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { StoreOptions } from '../types.js'
import { BUILT_IN, builtIn, openClient } from './client.js'

const BETTER = 'better-sqlite3'

/** `node:sqlite`, or the path of `better-sqlite3`. */
export function findLibrary({ sqlite, root = process.cwd(), listsBetterSqlite }: StoreOptions): string {
  const hasBuiltIn = (): boolean => 'setReturnArrays' in (builtIn()?.StatementSync.prototype ?? {})
  if (sqlite === BETTER) return resolveBetter(root) ?? fail(`database.sqlite is "${BETTER}", but the app hasn't installed it.`)
  if (sqlite === BUILT_IN) {
    return hasBuiltIn() ? BUILT_IN : fail(`database.sqlite is "${BUILT_IN}", which needs Node 22.16 or later.`)
  }
  const listed = listsBetterSqlite ?? listsBetter(root) ? resolveBetter(root) : undefined
  if (listed && (!hasBuiltIn() || loads(listed))) return listed
  if (hasBuiltIn()) return BUILT_IN
  return resolveBetter(root) ?? fail(
    `The built-in store needs SQLite, and Node ${process.versions.node} has none that it can use. `
    + 'Run Node 22.16 or later, install better-sqlite3 (version 12 on Node 20), or set database.url to a PostgreSQL URL.',
  )
}

export function libraryName(library: string): string {
  return library === BUILT_IN ? library : BETTER
}

/** Whether the `package.json` in a folder lists `better-sqlite3`. */
export function listsBetter(root: string): boolean {
  try {
    const { dependencies, devDependencies, optionalDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
    return BETTER in { ...dependencies, ...devDependencies, ...optionalDependencies }
  } catch {
    return false
  }
}

/**
 * A built server has the copy that its code uses beside it. Otherwise the app's own comes before any that hydro sees.
 */
function resolveBetter(root: string): string | undefined {
  const [own, app] = [import.meta.url, join(root, 'package.json')]
  for (const from of own.endsWith('/store/sqlite/library.js') ? [app, own] : [own, app]) {
    try {
      return createRequire(from).resolve(BETTER)
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error
    }
  }
  return undefined
}

/** Its addon may be missing, or built for another version of Node. */
function loads(library: string): boolean {
  try {
    openClient(library, ':memory:').close()
    return true
  } catch {
    return false
  }
}

function fail(message: string): never {
  throw new Error(message)
}
