import { readFileSync } from 'node:fs'
import type { Nitro } from 'nitropack/types'
import { isPostgres } from '../utils/database-url.js'
import type { ModuleOptions } from './options.js'
import { type Project, resourceFiles } from './scan.js'
import { databaseUrl, wontLast } from './server/database.js'

/** The presets of functions: instances come and go, each with a disk of its own. */
const SERVERLESS = /^(?:aws-|azure-|firebase|genezio|netlify|stormkit|vercel|zeabur)/

export function isServerless({ options }: Nitro): boolean {
  return !options.static && SERVERLESS.test(options.preset)
}

export function checkPreset({ meta, options }: Nitro): void {
  if (meta?.majorVersion > 2) throw new Error(`hydro runs on Nitro 2, and this is Nitro ${meta.version}.`)
  if (options.node) return
  throw new Error(
    `hydro can't run on the "${options.preset}" preset: its engine is a native Node.js addon, which workers and edge `
    + 'runtimes can\'t load. Choose a preset that runs Node.js, such as "node-server", "vercel" or "netlify".',
  )
}

/** Warns of what builds well, but won't work once it is deployed. */
export function warnOfPreset(nitro: Nitro, project: Project, options: ModuleOptions): void {
  const { preset, static: isStatic } = nitro.options
  if (isStatic) {
    nitro.logger.warn(`The "${preset}" preset builds no server, so hydro's API answers only while pages are prerendered.`)
  } else if (isServerless(nitro) && !isPostgres(databaseUrl(options)) && resourceFiles(project).some(seemsStored)) {
    nitro.logger.warn(wontLast(preset))
  }
}

/** The build doesn't run resource files. The server, which does, looks again when it starts. */
function seemsStored(path: string): boolean {
  return !/\b(?:provider|processor)\b/.test(readFileSync(path, 'utf8'))
}
