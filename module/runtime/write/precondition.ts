import { open } from '../../engine/answer.js'
import { native } from '../../engine/native.js'
import type { Addressed } from '../pipeline/addressed.js'
import { versionOf } from '../read/version.js'

const turns = new WeakMap<object, Map<string, Promise<unknown>>>()

function expectedTags({ target, sender }: Addressed): string | undefined {
  return target.model.etag ? sender.header('if-match') : undefined
}

/** `If-Match`. It comes after the rules, so that it tells nothing to a caller who may not write. */
export async function checkPrecondition(call: Addressed): Promise<void> {
  const tags = expectedTags(call)
  if (tags !== undefined) open(native().checkUnchanged(tags, call.entity ? await versionOf(call, call.entity) : ''))
}

/** A provider can't lock a record, so within one process its conditional writes of a record take turns. */
export function inTurn<T>(call: Addressed, write: () => Promise<T>): Promise<T> {
  if (expectedTags(call) === undefined) return write()
  const waiting = turns.get(call.target) ?? turns.set(call.target, new Map()).get(call.target)!
  const { id } = call.params
  const turn = (waiting.get(id) ?? Promise.resolve()).then(write, write)
  waiting.set(id, turn)
  return turn.finally(() => waiting.get(id) === turn && waiting.delete(id))
}
