/** What the `hydro` command can do with an app. The results are data, and `module/cli` prints them. */
import type { Migration, Pulled } from '../protocol/migration.js'
import type { Finding } from '../protocol/model.js'
import type { App } from '../runtime/app/app.js'
import { createRuntime, type Runtime } from '../runtime/hydro.js'
import type { Hydro } from '../runtime/instance.js'
import { migrationHost, openStore, runSeed } from '../runtime/startup/open.js'
import { Inspector, type MigrationHost, type MigrationLog } from '../store/index.js'
import { misfits } from './misfits.js'

export interface Target {
  url: string
  log: MigrationLog
}

export interface Report {
  /** The database needs a migration first, so its rows and indexes were not checked. */
  isBehind: boolean
  rows: Finding[]
  indexes: Finding[]
  access: Finding[]
}

export interface Maintenance {
  /** The app's own database. */
  url: string
  usesStore: boolean
  plan(target: Target, prune: boolean): Promise<Migration>
  migrate(target: Target, prune: boolean): Promise<void>
  seed(target: Target): Promise<void>
  check(target: Target): Promise<Report>
  /** Gives the number of files that it removed. */
  sweep(target: Target): Promise<number>
  pull(url: string): Promise<Pulled>
  openApi(): string
}

/** `provide` makes an instance the one that the app's code gets from `useHydro()`. */
export function maintenanceOf(loaded: App, provide?: (hydro: Hydro) => void): Maintenance {
  const { options, host, settings, engine, usesStore } = loaded

  function runtimeOn({ url, log }: Target, autoMigrate: boolean, overrides?: Partial<MigrationHost>): Runtime {
    const database = { ...options.database, url, autoMigrate }
    return createRuntime({ ...options, database }, host, (app, hydro) =>
      openStore(app, hydro, { log, seeds: false, ...overrides }))
  }

  async function running(runtime: Runtime, work?: (app: App, hydro: Hydro) => Promise<unknown>): Promise<void> {
    const { hydro } = runtime
    provide?.(hydro)
    try {
      await hydro.ready()
      await work?.(runtime.app(), hydro)
    } finally {
      await hydro.close()
    }
  }

  function inspecting<T>(
    target: Target,
    autoMigrate: boolean,
    work: (inspector: Inspector, app: App, migration: MigrationHost) => Promise<T>,
  ): Promise<T> {
    const { app, hydro } = runtimeOn(target, autoMigrate)
    const migration = { ...migrationHost(app(), hydro), log: target.log, seeds: false }
    return Inspector.using(app().storeOptions, inspector => work(inspector, app(), migration))
  }

  async function checkDatabase(inspector: Inspector, app: App, migration: MigrationHost): Promise<Omit<Report, 'access'>> {
    const { obstacles, changes, warnings, isOptional } = await inspector.plan(app.engine, migration, false)
    for (const warning of warnings) migration.log.warn(warning)
    if (obstacles.length > 0 || (changes.length > 0 && !isOptional)) return { isBehind: true, rows: [], indexes: [] }
    const rows: Finding[] = []
    for (const resource of app.resources) rows.push(...await misfits(inspector, resource, migration.log))
    return { isBehind: false, rows, indexes: await inspector.unindexedFilters(app.engine) }
  }

  return {
    url: settings.database.url,
    usesStore,
    plan: (target, prune) =>
      inspecting(
        target,
        true,
        (inspector, app, migration) => inspector.plan(app.engine, { ...migration, prune }, true),
      ),
    migrate: (target, prune) => running(runtimeOn(target, true, { prune, isRequested: true })),
    async seed(target) {
      if (!options.seed) throw new Error('The app has no seed. Write server/hydro/seed.ts, or give createHydro a "seed".')
      await running(runtimeOn(target, settings.database.autoMigrate), async (app, hydro) => {
        if (!usesStore) return runSeed(app, hydro)
        // Otherwise the dev server would run a seed that had failed once more.
        return hydro.db.transaction(() => app.store.claimSeed().then(() => runSeed(app, hydro)))
      })
    },
    async check(target) {
      const access = engine.accessFindings()
      if (!usesStore) return { isBehind: false, rows: [], indexes: [], access }
      return { ...await inspecting(target, settings.database.autoMigrate, checkDatabase), access }
    },
    async sweep(target) {
      if (!loaded.hasFiles) throw new Error('No resource has "files", so there is nothing to sweep.')
      let count = 0
      // Never with a migration: a mistyped URL must not become an empty database.
      await running(runtimeOn(target, false), async app => (count = await app.files.sweep()))
      return count
    },
    pull: url => Inspector.using(
      { ...loaded.storeOptions, url, autoMigrate: false },
      inspector => inspector.pull(settings.database.schema),
    ),
    openApi() {
      const json = engine.openApiJson(loaded.publicBase())
      if (!json) throw new Error('The app has turned OpenAPI off, with openapi.enabled.')
      return JSON.stringify(JSON.parse(json), null, 2)
    },
  }
}
