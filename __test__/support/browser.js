// A real Chromium for the tests: the one that CHROMIUM_PATH names, one that is on the machine, or else a new one.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { delimiter, dirname, join } from 'node:path'
import { chromium } from 'playwright-core'

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
const PLACES = [
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/opt/google/chrome/chrome',
  ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA']
    .flatMap(name => process.env[name] ? join(process.env[name], 'Google/Chrome/Application/chrome.exe') : []),
]

/** The time to give a hook that launches the browser, since it may have to install one. */
export const LAUNCH_MS = 600_000

export function launchBrowser() {
  // Playwright's own flags already turn off the browser's background traffic.
  return chromium.launch({ executablePath: chosen() ?? find() ?? install(), args: ['--disable-gpu', '--disable-quic'] })
}

function chosen() {
  const path = process.env.CHROMIUM_PATH
  if (path && !existsSync(path)) throw new Error(`CHROMIUM_PATH is ${path}, and there is no such file.`)
  return path || undefined
}

function find() {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  const onPath = COMMANDS.flatMap(command => folders.map(folder => join(folder, command)))
  return [...onPath, ...PLACES, chromium.executablePath()].find(path => existsSync(path))
}

function install() {
  const playwright = join(dirname(createRequire(import.meta.url).resolve('playwright-core/package.json')), 'cli.js')
  const installers = [[[process.execPath, playwright, 'install', '--no-shell', 'chromium']]]
  if (process.getuid?.() === 0 && existsSync('/etc/debian_version')) {
    installers.unshift([['apt-get', 'update'], ['apt-get', 'install', '--yes', '--no-install-recommends', 'chromium']])
  }
  const failures = []
  for (const commands of installers) {
    failures.push(...commands.flatMap(failureOf))
    const path = find()
    if (path) return path
  }
  throw new Error(
    `The tests need Chromium, and could neither find nor install it. Install Chromium or Chrome, or set CHROMIUM_PATH.\n${failures.join('\n')}`,
  )
}

function failureOf([command, ...args]) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  const { status, error, stderr } = spawnSync(command, args, { env, encoding: 'utf8', timeout: LAUNCH_MS / 3 })
  return status === 0 ? [] : `${[command, ...args].join(' ')}: ${error?.message ?? stderr.trim().slice(-500)}`
}
