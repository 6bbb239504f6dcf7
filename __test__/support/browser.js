// A real Chromium for the tests: the one that CHROMIUM_PATH names, one that is on the machine, or else a new one.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { chromium } from 'playwright-core'
import { aptCommands, failureOf, INSTALL_MS, onPath } from './programs.js'

const COMMANDS = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
const PLACES = [
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/opt/google/chrome/chrome',
  ...['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA']
    .flatMap(name => process.env[name] ? join(process.env[name], 'Google/Chrome/Application/chrome.exe') : []),
]

/** The time to give a hook that launches the browser, since it may have to install one. */
export const LAUNCH_MS = INSTALL_MS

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
  return [...COMMANDS.flatMap(onPath), ...PLACES, chromium.executablePath()].find(path => existsSync(path))
}

function install() {
  const playwright = join(dirname(createRequire(import.meta.url).resolve('playwright-core/package.json')), 'cli.js')
  const installers = [aptCommands('chromium'), [[process.execPath, playwright, 'install', '--no-shell', 'chromium']]]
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
