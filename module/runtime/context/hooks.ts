import type { Hooks } from '../../api/resource.js'
import type { Operation } from './operation.js'

export function hasHook({ request, resource }: Operation, name: keyof Hooks): boolean {
  return resource.hooks[name] !== undefined && !request.trusted
}

/** Runs the hooks of one name in order. Returns false if any of them returned false. */
export async function runHooks(operation: Operation, name: keyof Hooks): Promise<boolean> {
  let proceed = true
  for (const hook of hasHook(operation, name) ? operation.resource.hooks[name]! : []) {
    if (await hook(operation.ctx) === false) proceed = false
  }
  return proceed
}
