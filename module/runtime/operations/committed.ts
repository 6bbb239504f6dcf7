/** The answer of a write. Once a write is committed its answer is a success, or the client would send it again. */
import type { Resource } from '../app/resource.js'
import type { Operation } from '../context/operation.js'
import type { AuthorizedOperation } from '../context/root.js'
import { log } from '../values/log.js'
import { serializeAnswer } from '../values/serialize.js'
import type { Written } from '../write/writer.js'
import type { Outcome } from './outcome.js'

/** An answer on its way: how to build it, what was written, and the answer itself if it is built already. */
export interface Answering {
  build: (written: Written) => unknown
  written?: Written
  built?: { value: unknown }
}

/** An answer with includes is built before the commit: an include can be refused, which must roll the write back. */
export function answerBeforeCommit(
  { criteria, request }: AuthorizedOperation,
  answering: Answering,
): ((written: Written) => Promise<void>) | undefined {
  if (!criteria.projection?.include) return undefined
  return async (written) => {
    answering.built = { value: await answering.build(written) }
    if (request.info.method) serializeAnswer(answering.built.value, request.app.settings.limits.answerBytes)
  }
}

export async function answerAfterCommit(
  operation: Operation,
  { build, written, built }: Answering,
  more: Pick<Outcome, 'createdId'> & { fallback: () => unknown, version?: () => Promise<string | undefined> },
): Promise<Outcome> {
  const { createdId, fallback } = more
  const committed = { createdId, fallback }
  try {
    const version = more.version && await more.version()
    return { value: built ? built.value : await build(written!), version, ...committed }
  } catch (error) {
    return fallBack(operation, committed, error)
  }
}

/** Logs the error and returns the least that tells of success. Throws it instead unless a write has been committed. */
export function fallBack(
  { request, resource, name }: Operation,
  outcome: Outcome | undefined,
  error: unknown,
): Outcome {
  if (!outcome?.fallback || request.app.store.inTransaction()) throw error
  log(`The ${name} of ${resource.name} was stored, but its answer failed, so the caller got only the id`, error)
  return { value: outcome.fallback(), createdId: outcome.createdId }
}

/** The record itself can't stand in, because the `afterRead` that failed may be what masks its fields. */
export function idOnly({ model: { idField, readRules } }: Resource, id: unknown): object {
  return id === undefined || idField in readRules ? {} : { [idField]: id }
}
