import type { Change } from '../../protocol/migration.js'
import type { MigrationLog } from '../../store/index.js'
import type { App } from '../app/app.js'

const PROGRESS_MS = 10_000

/** What a server says of its migration. */
export function serverLog(app: App): MigrationLog {
  const say = (line: string): void => console.info('[hydro] %s', line)
  let nextProgress = performance.now() + PROGRESS_MS
  return {
    warn: message => app.warn(message),
    starting: () => {},
    backedUp: path => say(`Backed up the database to ${path}`),
    progress(activity) {
      if (performance.now() < nextProgress) return
      nextProgress = performance.now() + PROGRESS_MS
      say(`Still migrating: ${activity}`)
    },
    finished(changes, isNewDatabase) {
      if (app.isDevelopment || !isNewDatabase) say(`Migrated the database. ${inOneLine(changes)}`)
    },
  }
}

function inOneLine(changes: Change[]): string {
  const subjects = [...new Set(changes.map(({ subject }) => subject))]
  const textsOf = (subject: string): string[] =>
    changes.filter(change => change.subject === subject).map(({ text }) => text)
  return subjects.map(subject => `${subject}: ${textsOf(subject).join(', ')}.`).join(' ')
}
