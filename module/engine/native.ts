import { createRequire } from 'node:module'
import type * as Binding from '../../native/index.js'
import { files } from './files.js'
import { platform, PLATFORMS } from './platforms.js'

type Native = typeof Binding
export type NativeEngine = Binding.Engine
export type NativeTables = Binding.Tables

let binding: Native | undefined

/** The addon. It is loaded on first use, so defining resources needs none. */
export function native(): Native {
  return (binding ??= load(addons().get(platform())!))
}

/** The paths of the addons at hand, by platform. This platform's must be among them. */
export function addons(): Map<string, string> {
  const found = new Map<string, string>()
  for (const [name, path] of files()) {
    const target = /^hydro\.(.+)\.node$/.exec(name)?.[1]
    if (target) found.set(target, path)
  }
  if (found.has(platform())) return found
  const others = found.size ? `, only for ${[...found.keys()].sort().join(', ')}` : ''
  throw new Error(`hydro has no engine for ${platform()}${others}. ${remedy()}`)
}

function load(path: string): Native {
  try {
    return createRequire(path)(path) as Native
  } catch (cause) {
    throw new Error(`hydro's engine at ${path} can't be loaded on ${platform()}. ${remedy()}`, { cause })
  }
}

function remedy(): string {
  if (!PLATFORMS.includes(platform())) {
    return 'None is published for this platform: install @muffe/hydro from its source, with Rust, and build the app here.'
  }
  return (
    'Install @muffe/hydro with its optional dependencies, and build the app, on the platform that runs it; '
    + `or add @muffe/hydro-${platform()} where the app is built. Deploy the whole build output.`
  )
}
