import type { Hooks } from '../../api/resource.js'
import type { Operation } from './operation.js'

/** What these read is only shown, so it isn't locked even where they run inside a write's transaction. */
const READ_HOOKS = new Set(['beforeRead', 'afterRead', 'beforeList', 'afterList'])

export function hasHook({ request, resource }: Operation, name: keyof Hooks): boolean {
  return resource.hooks[name] !== undefined && !request.trusted
}

/** Runs the hooks of one name in order. Returns false if any of them returned false. */
export function runHooks(operation: Operation, name: keyof Hooks): Promise<boolean> {
  if (!READ_HOOKS.has(name)) return runInOrder(operation, name)
  return operation.request.app.store.withoutLocks(() => runInOrder(operation, name))
}

async function runInOrder(operation: Operation, name: keyof Hooks): Promise<boolean> {
  let proceed = true
  for (const hook of hasHook(operation, name) ? operation.resource.hooks[name]! : []) {
    if (await hook(operation.ctx) === false) proceed = false
  }
  return proceed
}
