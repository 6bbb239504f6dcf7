// A real MariaDB of the tests' own, on a free loopback port.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import mysql from 'mysql2/promise'
import { vi } from 'vitest'
import { freePort } from './port.js'
import { findOrInstall } from './programs.js'

/** `create` gives the URL of a new, empty database, whose collation ignores case and accents, as most servers' do. */
export async function startMariadb() {
  const [program, port] = [findOrInstall('mariadbd', 'mariadb-server'), await freePort()]
  const folder = mkdtempSync(join(tmpdir(), 'hydro-mariadb-'))
  // Without accounts, the server needs no system tables, and starts on an empty folder.
  const child = spawn(program, [
    '--no-defaults',
    ...process.getuid?.() === 0 ? ['--user=root'] : [],
    `--datadir=${folder}`,
    `--socket=${join(folder, 'socket')}`,
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    '--skip-grant-tables',
    '--innodb-log-file-size=8M',
    '--innodb-flush-log-at-trx-commit=0',
  ], { stdio: ['ignore', 'ignore', 'pipe'] })
  let output = ''
  child.stderr.on('data', text => (output += text))
  const exited = once(child, 'exit')
  async function stop() {
    child.kill('SIGKILL')
    await exited
    rmSync(folder, { recursive: true })
  }

  const url = `mysql://root@127.0.0.1:${port}`
  async function run(statement) {
    const connection = await mysql.createConnection(url)
    await connection.query(statement).finally(() => connection.end())
  }
  await vi.waitFor(() => run('select 1'), { timeout: 60_000, interval: 100 }).catch(async (cause) => {
    await stop()
    throw new Error(`MariaDB didn't start.\n${output}`, { cause })
  })

  let count = 0
  async function create() {
    const name = `test_${++count}`
    await run(`create database ${name} character set utf8mb4 collate utf8mb4_general_ci`)
    return `${url}/${name}`
  }
  return { create, stop }
}
