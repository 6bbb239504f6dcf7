import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { CommandDef } from 'citty'
import { type AppSource, URL_OPTION } from './commands.js'
import { maintenanceFor } from './load.js'
import { describeDatabase, print, tell } from './output.js'

export function pullCommand(source: AppSource): CommandDef {
  return {
    meta: { name: 'pull', description: 'Writes a resource file for each table of an existing database' },
    args: {
      out: { type: 'string', required: true, valueHint: 'DIR', description: 'The folder for the files. None is overwritten' },
      ...URL_OPTION,
      ...source.args,
    },
    async run({ args }) {
      const [folder, given] = [String(args.out), args.url as string | undefined]
      // There may be no app yet.
      const app = given && !args.app ? await maintenanceFor({}) : await source.load(args)
      tell(`Database: ${describeDatabase(given ?? app.url)}`)
      const { files, notes } = await app.pull(given ?? app.url)

      const lines: string[] = []
      for (const { name, source } of files) {
        const path = join(folder, name)
        const exists = existsSync(path)
        mkdirSync(folder, { recursive: true })
        if (!exists) writeFileSync(path, source, { flag: 'wx' })
        lines.push(exists ? `Kept ${path}, which is there already` : `Wrote ${path}`)
      }
      if (notes.length > 0) lines.push('', ...notes.map(note => `- ${note}`))
      lines.push('', files.length === 0
        ? 'The database has no table that can be served.'
        : 'Set `database: { autoMigrate: false }`, or hydro will change these tables to fit the files.\n'
          + 'Each file denies all access until you edit its "auth".')
      print(lines.join('\n').trimStart())
      return files.length === 0 ? 1 : 0
    },
  }
}
