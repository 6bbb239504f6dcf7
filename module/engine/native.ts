import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import type * as Binding from '../../native/index.js'
import { find } from './files.js'
import { folders } from './folders.js'

export type Native = typeof Binding
export type Engine = Binding.Engine

const REMEDY = 'Install @muffe/hydro, and build the app, on the platform that runs it.'

let binding: Native | undefined

/** The addon. It is loaded on first use, so defining resources needs none. */
export function native(): Native {
  return binding ??= load(addonPath())
}

/** The path of this platform's addon. */
export function addonPath(): string {
  const name = platform()
  const path = find(`hydro.${name}.node`)
  if (path) return path
  const others = folders.filter(folder => existsSync(folder))
    .flatMap(folder => readdirSync(folder))
    .flatMap(file => /^hydro\.(.+)\.node$/.exec(file)?.[1] ?? [])
  throw new Error(`hydro has no engine for ${name}${others.length ? `, only for ${others.join(', ')}` : ''}. ${REMEDY}`)
}

function load(path: string): Native {
  try {
    return createRequire(path)(path) as Native
  } catch (cause) {
    throw new Error(`hydro's engine could not be loaded from ${path}. ${REMEDY}`, { cause })
  }
}

/** The platform, as napi-rs names it. */
function platform(): string {
  const name = `${process.platform}-${process.arch}`
  if (process.platform === 'linux') return `${name}-${isMusl() ? 'musl' : 'gnu'}`
  return process.platform === 'win32' ? `${name}-msvc` : name
}

/** Asks which C library this very process has loaded. Node's report knows too, but takes far longer. */
function isMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-')
  } catch {
    return !(process.report.getReport() as { header: { glibcVersionRuntime?: string } }).header.glibcVersionRuntime
  }
}
