import { type ArgsDef, type CommandDef, renderUsage, runCommand } from 'citty'
import { exit, print, reserveStandardOutput, tell } from './output.js'

/** Runs the command that the process's arguments name, and ends the process. */
export async function runProgram(name: string, subCommands: Record<string, CommandDef>): Promise<never> {
  reserveStandardOutput()
  const program = { meta: { name, description: 'Looks after a hydro app and its database' }, subCommands }
  const [first = '', ...rawArgs] = process.argv.slice(2)
  const command = Object.hasOwn(subCommands, first) ? subCommands[first] : undefined
  try {
    if ([first, ...rawArgs].some(arg => arg === '--help' || arg === '-h')) {
      print(await (command ? renderUsage(command, program) : renderUsage(program)))
      return await exit(0)
    }
    if (!command) throw new Error(`Start with a command.\n\n${await renderUsage(program)}`)
    checkArguments(command.args as ArgsDef, rawArgs)
    return await exit((await runCommand(command, { rawArgs })).result as number)
  } catch (error) {
    tell(explain(error))
    return exit(1)
  }
}

/** citty lets an unknown option pass, and `--plna` must not run a migration. No value is repeated: it may be a URL. */
function checkArguments(known: ArgsDef, args: string[]): void {
  const options = `The options are ${Object.keys(known).map(name => `--${name}`).join(', ') || 'none'}.`
  for (let at = 0; at < args.length; at++) {
    const [, name, value] = /^--([\w-]+)(?:=([^]*))?$/.exec(args[at]!) ?? []
    if (name === undefined) throw new Error(`Argument ${at + 1} is not an option. ${options}`)
    if (!Object.hasOwn(known, name)) throw new Error(`There is no option --${name}. ${options}`)
    if (known[name]!.type === 'boolean') {
      if (value !== undefined) throw new Error(`--${name} takes no value.`)
    } else if (/^(?:--|$)/.test(value ?? args[++at] ?? '')) {
      // An empty variable must not turn `--url` into the app's own database.
      throw new Error(`--${name} needs a value.`)
    }
  }
}

function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error)
  const cause = error.cause instanceof Error ? error.cause : undefined
  const reason = cause instanceof AggregateError ? (cause.errors[0] as Error).message : cause?.message
  // An error of JavaScript's own is a fault in code, and its place is what helps.
  const fault = [error, cause].find(one => [TypeError, ReferenceError, SyntaxError].some(kind => one instanceof kind))
  const message = reason && !error.message.includes(reason) ? `${error.message}: ${reason}` : error.message
  return fault?.stack ? `${message}\n\n${fault.stack}` : message
}
