/** The commands that work on an app. Each gives its exit status. */
import type { ArgsDef, CommandDef, ParsedArgs } from 'citty'
import type { Maintenance, Target } from '../commands/maintenance.js'
import { commandLog, describeDatabase, listChanges, listFindings, print, tell } from './output.js'

/** Where the app comes from: the options that say so, and how to load it. */
export interface AppSource {
  args: ArgsDef
  load(args: ParsedArgs): Promise<Maintenance>
}

export const URL_OPTION = {
  url: { type: 'string', valueHint: 'URL', description: 'The database, in place of the app\'s own' },
} as const

export function appCommands(source: AppSource): Record<string, CommandDef> {
  async function start(args: ParsedArgs): Promise<[Maintenance, Target & { log: ReturnType<typeof commandLog> }]> {
    const app = await source.load(args)
    const url = args.url as string | undefined ?? app.url
    if (app.usesStore) tell(`Database: ${describeDatabase(url)}`)
    return [app, { url, log: commandLog() }]
  }

  return {
    migrate: {
      meta: { name: 'migrate', description: 'Makes the database fit the resources, whatever autoMigrate says' },
      args: {
        plan: { type: 'boolean', description: 'Only says what would happen. Status 0: nothing; 2: changes; 1: a hint is needed' },
        sql: { type: 'boolean', description: 'With --plan, prints the SQL' },
        prune: { type: 'boolean', description: 'Also drops the indexes and foreign keys that are no longer declared' },
        ...URL_OPTION,
        ...source.args,
      },
      async run({ args }) {
        if (args.sql && !args.plan) throw new Error('--sql goes with --plan.')
        const [app, target] = await start(args)
        if (!app.usesStore) {
          tell('No resource uses the built-in store, so there is nothing to migrate.')
          return 0
        }
        if (args.plan) return plan(app, target, args)
        await app.migrate(target, !!args.prune)
        print(target.log.hasMigrated ? 'Done.' : 'The database is up to date.')
        return 0
      },
    },

    check: {
      meta: { name: 'check', description: 'Reports rows that don\'t fit, filters with no index, and doubtful access rules' },
      args: { ...URL_OPTION, ...source.args },
      async run({ args }) {
        const [app, target] = await start(args)
        const { isBehind, rows, indexes, access } = await app.check(target)
        const sections = [
          ...isBehind ? ['The database needs a migration, so its rows and indexes were not checked. See `hydro migrate --plan`.\n'] : [],
          ...listFindings('Rows', rows),
          ...listFindings('Indexes', indexes),
          ...listFindings('Access', access),
        ]
        print(sections.join('\n') || 'Nothing to report.')
        return sections.length > 0 ? 1 : 0
      },
    },

    seed: {
      meta: { name: 'seed', description: 'Runs the seed, in one transaction' },
      args: { ...URL_OPTION, ...source.args },
      async run({ args }) {
        const [app, target] = await start(args)
        await app.seed(target)
        print('Seeded.')
        return 0
      },
    },

    sweep: {
      meta: { name: 'sweep', description: 'Removes the files that no record has, and that are older than a day' },
      args: { ...URL_OPTION, ...source.args },
      async run({ args }) {
        const [app, target] = await start(args)
        const count = await app.sweep(target)
        print(count === 0 ? 'Nothing to remove.' : `Removed ${count.toLocaleString('en')} ${count === 1 ? 'file' : 'files'}.`)
        return 0
      },
    },

    openapi: {
      meta: { name: 'openapi', description: 'Prints the OpenAPI document' },
      args: source.args,
      async run({ args }) {
        print((await source.load(args)).openApi())
        return 0
      },
    },
  }
}

async function plan(app: Maintenance, target: Target, args: ParsedArgs): Promise<number> {
  const { obstacles, warnings, changes, sql } = await app.plan(target, !!args.prune)
  // With --sql, standard output holds nothing else.
  const say = args.sql ? tell : print
  for (const warning of warnings) target.log.warn(warning)
  if (obstacles.length > 0) {
    say(`The migration can't be made yet.\n\n${obstacles.map(obstacle => `- ${obstacle}`).join('\n\n')}`)
    return 1
  }
  say(changes.length > 0 ? `The migration would:\n${listChanges(changes)}` : 'The database is up to date.')
  if (args.sql && changes.length > 0) print(sql)
  return changes.length > 0 ? 2 : 0
}
