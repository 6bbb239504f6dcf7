import { createRequire } from 'node:module'
import type * as Binding from '../../native/index.js'

export type Native = typeof Binding
export type Engine = Binding.Engine

let binding: Native | undefined

/** The addon. It is loaded on first use, so defining resources needs none. */
export function native(): Native {
  return binding ??= createRequire(import.meta.url)(`../../native/hydro.${process.platform}-${process.arch}-gnu.node`) as Native
}
