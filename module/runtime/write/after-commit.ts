import { hasHook } from '../context/hooks.js'
import { log } from '../values/log.js'
import type { Change } from './commits.js'

/** The commit listener that runs `afterCommit`. A hook that fails is logged, and the others still run. */
export async function runAfterCommitHooks(changes: Change[]): Promise<void> {
  for (const { operation, result } of changes) {
    if (!hasHook(operation, 'afterCommit')) continue
    const { ctx } = operation.with({ result })
    for (const hook of operation.resource.hooks.afterCommit!) {
      try {
        await hook(ctx)
      } catch (error) {
        log('An afterCommit hook failed', error)
      }
    }
  }
}
