// Finds and installs the programs that tests need beside Node.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

/** The time to give a hook that may have to install a program. */
export const INSTALL_MS = 600_000

/** The paths at which a command could be. */
export function onPath(command) {
  return (process.env.PATH ?? '').split(delimiter).filter(Boolean).map(folder => join(folder, command))
}

/** The commands that install a Debian package, if this user can. Another test file may be installing too. */
export function aptCommands(name) {
  const isRoot = process.getuid?.() === 0
  if (!existsSync('/etc/debian_version') || !(isRoot || process.env.CI)) return []
  const apt = [...isRoot ? [] : ['sudo', '--non-interactive'], 'apt-get', '-o', 'DPkg::Lock::Timeout=180']
  return [[...apt, 'update'], [...apt, 'install', '--yes', '--no-install-recommends', name]]
}

/** Runs a command, and gives a message if it fails. */
export function failureOf([command, ...args]) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  const { status, error, stderr } = spawnSync(command, args, { env, encoding: 'utf8', timeout: INSTALL_MS / 3 })
  return status === 0 ? [] : `${[command, ...args].join(' ')}: ${error?.message ?? stderr.trim().slice(-500)}`
}

/** The path of a program. Its Debian package has its name, unless that is given. */
export function findOrInstall(name, debianPackage = name) {
  const find = () => [...onPath(name), `/usr/sbin/${name}`].find(path => existsSync(path))
  const failures = find() ? [] : aptCommands(debianPackage).flatMap(failureOf)
  if (find()) return find()
  throw new Error(`The tests need ${name}, and could neither find nor install it. Put it on the PATH.\n${failures.join('\n')}`)
}
