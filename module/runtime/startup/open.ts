/** What happens before the first request: the migration, with the app's scripts, and then the seed. */
import type { MigrationHint } from '../../api/migration.js'
import type { MigrationHost } from '../../store/index.js'
import type { App } from '../app/app.js'
import type { Hydro, Seed } from '../instance.js'
import { transaction } from '../write/commits.js'
import { serverLog } from './log.js'

export async function openStore(app: App, hydro: Hydro, overrides?: Partial<MigrationHost>): Promise<void> {
  // A command has overrides, and stores no file.
  if (app.hasFiles && !overrides) app.files.check()
  const host = { ...migrationHost(app, hydro), ...overrides }
  await app.store.open(app.engine, host)
  const library = app.store.sqliteLibrary()
  if (library && app.isDevelopment && !app.host.namesLibrary) console.info('[hydro] %s', `SQLite library: ${library}`)
  if (!host.seeds || !app.store.isSeedDue()) return
  // Of several instances that start at once, one seeds.
  const hasSeeded = await transaction(app, async () => await app.store.claimSeed() && await runSeed(app, hydro))
  if (hasSeeded) console.info('[hydro] Seeded the new database.')
}

export function migrationHost(app: App, hydro: Hydro): MigrationHost {
  const { options, resources, settings } = app
  return {
    mayChange: settings.database.autoMigrate,
    isRequested: false,
    prune: false,
    seeds: app.isDevelopment && options.seed !== undefined,
    scripts: Object.entries(options.migrations ?? {}).map(([name, script]) =>
      ({ name, existingOnly: script.existingOnly === true, run: () => script(hydro.db) })),
    hintsOf: resource => (resources[resource]!.definition.migrate ?? {}) as Record<string, MigrationHint>,
    parserOf: (resource, fields) => resources[resource]!.schema!.parserOf(fields),
    log: serverLog(app),
  }
}

export async function runSeed({ options }: App, hydro: Hydro): Promise<true> {
  try {
    await (options.seed as Seed)(hydro)
    return true
  } catch (cause) {
    const { message = String(cause), violations = [] } =
      (cause ?? {}) as Partial<Error & { violations: Record<string, string>[] }>
    const details = violations.map(({ propertyPath, message }) => `\n- ${propertyPath}: ${message}`).join('')
    throw new Error(`The seed failed, so nothing of it was kept: ${message}${details}`, { cause })
  }
}
