/** The `hydro` command of the package. */
import { appCommands, type AppSource } from './commands.js'
import { loadApp } from './load.js'
import { pullCommand } from './pull.js'
import { runProgram } from './run.js'

const source: AppSource = {
  args: {
    app: { type: 'string', valueHint: 'FILE', description: 'A module whose default export is the options of createHydro' },
  },
  load: args => loadApp(args.app as string | undefined),
}

await runProgram('hydro', { ...appCommands(source), pull: pullCommand(source) })
