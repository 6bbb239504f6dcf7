/** Results go to standard output. Progress, warnings and errors go to standard error. */
import type { Change } from '../protocol/migration.js'
import type { Finding } from '../protocol/model.js'
import type { MigrationLog } from '../store/index.js'
import { isPostgres } from '../utils/database-url.js'

const PROGRESS_MS = 2000
const writeResult = process.stdout.write.bind(process.stdout)

/** Nuxt, Nitro and the app's own code all log to standard output, which may be going to a file or to `psql`. */
export function reserveStandardOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr) as typeof process.stdout.write
}

export function print(text: string): void {
  writeResult(`${text.trimEnd()}\n`)
}

export function tell(text: string): void {
  process.stderr.write(`${withoutPasswords(text)}\n`)
}

/** Waits until a pipe has taken all that was printed. The app's plugins may have left timers running. */
export function exit(status: number): Promise<never> {
  return new Promise(() => writeResult('', () => process.stderr.write('', () => process.exit(status))))
}

export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/@]*:)[^\n]*@/g, '$1***@').replace(/(password=)[^\s&]*/gi, '$1***')
}

/** A database, for a message. The options of a URL may hold secrets too. */
export function describeDatabase(url: string): string {
  if (isPostgres(url)) return `PostgreSQL at ${url.replace(/^[^/]*\/\/(?:[^]*@)?/, '').replace(/\?[^]*/, '')}`
  return /[@=]/.test(url) ? 'the database' : url
}

export function listChanges(changes: Change[]): string {
  const lines = changes.map(({ subject, text, breaking }) => `  ${breaking ? '!' : '-'} ${subject}: ${text}`)
  if (changes.some(({ breaking }) => breaking)) lines.push('', 'A change with "!" breaks instances of the earlier version that are still running.')
  return lines.join('\n')
}

export function listFindings(title: string, findings: Finding[]): string[] {
  const lines = findings.map(({ resource, problem, advice }) => `  - ${resource}: ${problem}\n    ${advice}`)
  return lines.length > 0 ? [`${title}:\n${lines.join('\n')}\n`] : []
}

export function commandLog(): MigrationLog & { hasMigrated: boolean } {
  let nextProgress = performance.now() + PROGRESS_MS
  return {
    hasMigrated: false,
    warn: message => tell(`Warning: ${message}`),
    starting: changes => changes.length > 0 && print(`Migrating:\n${listChanges(changes)}`),
    backedUp: path => print(`Backed up the database to ${path}`),
    progress(activity) {
      if (performance.now() < nextProgress) return
      nextProgress = performance.now() + PROGRESS_MS / 2
      tell(`  … ${activity}`)
    },
    finished() {
      this.hasMigrated = true
    },
  }
}
