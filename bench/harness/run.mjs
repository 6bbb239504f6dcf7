// Runs the rows and scripts that the command line names, or all of them.
import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { rows, scripts } from '../rows.mjs'
import { databases } from './databases.mjs'
import { measure } from './measure.mjs'
import { printHead, printRow } from './report.mjs'

const { values, positionals: words } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '9' }, seconds: { type: 'string', default: '0.5' } },
})
const options = { rounds: Number(values.rounds), seconds: Number(values.seconds) }
if (!Number.isInteger(options.rounds) || options.rounds < 1 || !(options.seconds > 0)) {
  refuse('--rounds takes a whole number and --seconds a number, both above 0.')
}

const names = [...rows.map(row => row.name), ...scripts]
const unknown = words.find(word => !names.some(name => name.includes(word)))
if (unknown) {
  const known = [...rows.map(({ name, work }) => `${name.padEnd(18)}${work}`), ...scripts]
  refuse(`No row has "${unknown}" in its name. There are:\n  ${known.join('\n  ')}`)
}
const isChosen = name => words.length === 0 || words.some(word => name.includes(word))

const chosen = rows.filter(row => isChosen(row.name))
if (chosen.length > 0) printHead(options)
for (const [kind, group] of Map.groupBy(chosen, row => row.database)) {
  const database = await databases[kind]?.()
  try {
    for (const row of group) printRow(row, await measure(row, database, options))
  } finally {
    await database?.close()
  }
}

for (const script of scripts.filter(isChosen)) {
  console.log()
  const { status } = spawnSync(process.execPath, [fileURLToPath(new URL(`../${script}.mjs`, import.meta.url))], { stdio: 'inherit' })
  if (status !== 0) process.exit(status ?? 1)
}

function refuse(message) {
  console.error(message)
  process.exit(2)
}
