import type { Hooks } from '../../api/resource.js'
import type { Call } from './call.js'

export function hasHook({ visit, target }: Call, name: keyof Hooks): boolean {
  return target.hooks[name] !== undefined && !visit.trusted
}

/** Runs them in turn. Gives false if any of them did. */
export async function runHooks(call: Call, name: keyof Hooks): Promise<boolean> {
  let proceed = true
  for (const hook of hasHook(call, name) ? call.target.hooks[name]! : []) {
    if (await hook(call) === false) proceed = false
  }
  return proceed
}
