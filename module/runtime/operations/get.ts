import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import { hasHook, runHooks } from '../context/hooks.js'
import { deepCopy } from '../context/origins.js'
import type { AuthorizedOperation } from '../context/root.js'
import { loadRecord, missingRecordError } from '../read/find.js'
import { needsPresenting, present } from '../read/present.js'
import { versionOf } from '../read/version.js'
import type { DataRecord } from '../values/records.js'
import type { Outcome } from './outcome.js'

export async function get(operation: AuthorizedOperation): Promise<Outcome> {
  const { resource: { model, source }, criteria: { projection }, endpoint: { via } } = operation
  let record = await loadRecord(operation)
  if (hasPolicy(ruleOf(operation))) await checkPolicy(operation)
  if (hasHook(operation, 'beforeRead')) await runHooks(operation.with({ entity: deepCopy(record) }), 'beforeRead')
  const version = model.etag ? await versionOf(operation, record) : undefined

  // A registered action gives the answer, unless the source has just called it to load the record.
  const handler = operation.replacement?.handler
  if (handler && (via || !source.capabilities.getsThroughAction)) {
    record = (await handler(operation.ctx as never)) as DataRecord
    if (!record) throw missingRecordError(operation)
  }
  if (!needsPresenting(operation, projection)) return { value: record, version }
  return { value: (await present(operation, [record], projection, [operation.entity!]))[0], version }
}
