import { fileURLToPath } from 'node:url'
import { isPostgres } from '../utils/database-url.js'
import type { Driver } from './driver.js'
import { openPostgres } from './postgres/index.js'
import { openSqlite } from './sqlite/index.js'
import type { StoreOptions } from './types.js'

const EXPECTED = 'a SQLite file, :memory: or a postgres:// URL'

export function connect(options: StoreOptions): Promise<Driver> {
  const { url } = options
  return isPostgres(url) ? openPostgres(options) : openSqlite(sqliteFile(url), options)
}

/** A mistyped URL must not become the name of a file. The messages never repeat it, since it may hold a password. */
function sqliteFile(url: string): string {
  const refuse = (cause: string): never => {
    throw new Error(`database.url ${cause}, but it must be ${EXPECTED}.`)
  }
  if (/^\s|\s$/.test(url)) refuse('starts or ends with white space')
  if (/^['"`<]|['"`>]$/.test(url)) refuse('has quotes around it')
  if (/^\$[{\w]|^(?:undefined|null)$/.test(url)) refuse('looks like a variable that was not set or not expanded')
  if (/^[A-Z][A-Z\d_]*=/.test(url)) refuse('starts with the name of its variable')
  if (/(?:^|[\s;])(?:host|server|dbname|user|password)=/i.test(url)) refuse('is a list of keys and values')
  if (/^psql\s/.test(url)) refuse('is a psql command')
  if (url.startsWith('file://')) return fileURLToPath(url)

  const path = url.replace(/^(?:file:|sqlite:(?:\/\/)?)/, '')
  // One letter is a Windows drive.
  const scheme = /^[a-z][a-z\d+.-]+:(?:\/\/?)?/i.exec(path)?.[0]
  if (scheme?.endsWith('/') || /^(?:jdbc|postgres(?:ql)?):/i.test(path)) refuse(`starts with ${scheme}`)
  if (path.includes('://') || /^[^/\\]*:[^/\\]*@/.test(path)) refuse('looks like a URL whose start is missing or damaged')
  return path || refuse('names no file')
}
