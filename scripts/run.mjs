import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** Runs a command in the project's folder, and ends this process if it fails. */
export function run(command) {
  console.error(`$ ${command}`)
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['inherit', process.stderr, 'inherit'] })
  if (status !== 0) process.exit(status ?? 1)
}
