import { closeSync, fsyncSync, openSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import type { Backup } from '../driver.js'
import { openClient } from './client.js'

const KEPT_BACKUPS = 3
const SUFFIX = /^\.\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d-\d{3}Z\.bak$/

/** Copies a database to a file beside it. The caller holds the write lock, so no other backup is being made. */
export function backUp(library: string, database: string): Backup {
  const path = `${database}.${new Date().toISOString().replace(/[:.]/g, '-')}.bak`
  // A copy that was cut short must never look like a backup.
  const partial = `${database}.partial-backup`
  const removePartial = (): void => ['', '-journal'].forEach(end => rmSync(partial + end, { force: true }))
  removePartial()
  const client = openClient(library, database)
  try {
    // It is no more readable than the database.
    closeSync(openSync(partial, 'wx', statSync(database).mode))
    client.query('VACUUM INTO ?', [partial])
    const file = openSync(partial, 'r+')
    fsyncSync(file)
    closeSync(file)
    renameSync(partial, path)
  } finally {
    client.close()
    removePartial()
  }
  return { path, keep: () => removeOldBackups(database), discard: () => rmSync(path, { force: true }) }
}

function removeOldBackups(database: string): void {
  const [folder, name] = [dirname(database), basename(database)]
  const backups = readdirSync(folder).filter(file => file.startsWith(name) && SUFFIX.test(file.slice(name.length)))
  for (const file of backups.sort().slice(0, -KEPT_BACKUPS)) rmSync(join(folder, file), { force: true })
}
