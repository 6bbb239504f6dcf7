/** Writes the steps of a draft that has passed its checks: all of them, or as near to none as the sources allow. */
import { isDeepStrictEqual } from 'node:util'
import { isHydroError, NotFoundError } from '../../api/errors.js'
import { pointer } from '../../utils/pointer.js'
import { log } from '../log.js'
import { approve, hasFunction, ruleOf } from '../pipeline/access.js'
import { Addressed } from '../pipeline/addressed.js'
import type { Call } from '../pipeline/call.js'
import { hasHook, runHooks } from '../pipeline/hooks.js'
import { copyOf } from '../records.js'
import type { Row } from '../records.js'
import type { StoreSource } from '../sources/store.js'
import { checkStillInScope, checkWillBeInScope } from './scope.js'
import type { Step } from './step.js'
import { afterCommit, transaction } from './transaction.js'

const BEFORE = { create: 'beforeCreate', update: 'beforeUpdate', delete: 'beforeDelete' } as const
const AFTER = { create: 'afterCreate', update: 'afterUpdate', delete: 'afterDelete' } as const

type Operation = keyof typeof BEFORE

export interface Finish {
  /** The operation that the request is about. Its processor's `transaction` is preferred. */
  top: Call
  /** A transaction of the store is open for this write already. */
  enclosed?: boolean
  /** Runs last, while the write can still be undone. */
  last?: () => Promise<unknown>
}

export async function carryOut(drafted: Step[], { top, enclosed, last }: Finish): Promise<void> {
  const { app } = top.visit
  const steps = drafted.toSorted((left, right) => phase(left) - phase(right))
  const created: Step[] = []
  let work = async (): Promise<void> => {
    try {
      await writeAll(steps, created)
      await last?.()
    } catch (error) {
      await undo(created)
      throw error
    }
  }

  const leader = [top, ...steps.map(step => step.call)].find(call => call.target.definition.processor?.transaction)
  if (leader) work = withinProcessor(leader, work)
  // The store makes one batch atomic by itself. Inside a transaction that would take a savepoint.
  const atomic = !last && steps.every(isPlain) && (steps.length < 2 || batchAt(steps, 0).length === steps.length)
  try {
    await (enclosed || atomic || !steps.some(({ call }) => call.target.stored) ? work() : transaction(app, work))
  } catch (error) {
    await undo(created)
    throw blamed(error, top)
  }

  if (!app.hasAfterCommit) return
  const tasks = steps
    .filter(({ call }) => hasHook(call, 'afterCommit'))
    .flatMap(({ call }) => {
      const committed = call.with({ result: call.result })
      return call.target.hooks.afterCommit!.map(hook => async () => hook(committed))
    })
  await afterCommit(app, tasks)
}

/** A client can't send a read-only field, so one that the store refuses is the app's mistake. */
function blamed(error: unknown, { target, visit }: Call): unknown {
  const [violation] = isHydroError(error) && !visit.trusted ? error.violations ?? [] : []
  const field =
    violation?.code === 'unstorable' && target.model.readOnly.find(name => violation.propertyPath === pointer(name))
  return field
    ? new Error(`The read-only "${field}" of ${target.model.name} needs a default, or a hook that sets it.`, {
        cause: error,
      })
    : error
}

function rollsBack({ call: { target } }: Step): boolean {
  return target.stored || target.definition.processor?.transaction !== undefined
}

/** Where there is no transaction only a create can be undone, so whatever else happens there goes last. */
function phase(step: Step): number {
  if (step.call.operation === 'create') return 1
  return rollsBack(step) ? (step.unlinks ? 0 : 1) : step.unlinks ? 2 : 3
}

/** Nothing around its statement could fail. */
function isPlain({ call }: Step): boolean {
  const operation = call.operation as Operation
  return (
    !hasHook(call, BEFORE[operation])
    && !hasHook(call, AFTER[operation])
    && !replacement(call)
    && !call.target.definition.auth?.scope
  )
}

function replacement(call: Call): ((ctx: never) => unknown) | undefined {
  if (call.visit.trusted) return undefined
  const whole = call.whole ?? call
  return (whole instanceof Addressed ? whole.course.action : call.target.actions?.replaced[call.operation])?.handler
}

function withinProcessor(call: Call, work: () => Promise<void>): () => Promise<void> {
  return async () => {
    let working: Promise<void> | undefined
    await call.target.definition.processor!.transaction!(call, () => {
      // Hooks have changed the input by then, and records hold the ids of the first try.
      if (working) {
        throw new Error(`"processor.transaction" of ${call.resource} called run() again. A write can't be retried.`)
      }
      return (working = work())
    })
    if (!working) throw new Error(`"processor.transaction" of ${call.resource} never called run().`)
    // If it swallowed the error, the write has failed all the same.
    await working
  }
}

async function writeAll(steps: Step[], created: Step[]): Promise<void> {
  for (let index = 0; index < steps.length;) {
    const batch = batchAt(steps, index)
    index += batch.length
    for (const { call, keys } of batch) {
      const unseen = keys.some(([field]) => !(field in call.input!))
      for (const [field, { id }] of keys) {
        if (id === undefined) {
          throw new Error(`"${field}" of ${call.resource} needs the id of a new record, and its create returned none.`)
        }
        call.input![field] = id
      }
      // The rule was asked before this key had a value.
      if (unseen && hasFunction(ruleOf(call))) await approve(call)
    }
    if (batch.length > 1) await writeBatch(batch)
    else await write(batch[0]!, created)
  }

  for (const { call, skipped } of steps) {
    if (!skipped && hasHook(call, AFTER[call.operation as Operation])) {
      call.result = copyOf(call.result)
      await runHooks(call, AFTER[call.operation as Operation])
    }
  }
  if (steps.some(({ call }) => call.target.definition.auth?.scope)) await checkStillInScope(steps)
}

/** Steps that follow each other in one table go in one statement, unless one needs a hook, or another's id. */
function batchAt(steps: Step[], start: number): Step[] {
  const first = steps[start]!
  const { target, operation } = first.call
  if (!target.stored || hasHook(first.call, BEFORE[operation as Operation])) return [first]
  const changes = ({ call, keys }: Step): unknown => [call.input, keys]
  const fits = (step: Step): boolean =>
    step.call.target === target
    && step.call.operation === operation
    && !replacement(step.call)
    && step.keys.every(([, { id }]) => id !== undefined)
    && (operation !== 'update' || isDeepStrictEqual(changes(step), changes(first)))
    && (operation === 'create' || target.model.idField !== '')
  let end = start
  while (end < steps.length && fits(steps[end]!)) end++
  return steps.slice(start, Math.max(end, start + 1))
}

async function writeBatch(batch: Step[]): Promise<void> {
  const records = await (batch[0]!.call.target.source as StoreSource).writeMany(batch.map(step => step.call))
  batch.forEach((step, index) => wrote(step, records[index]))
}

async function write(step: Step, created: Step[]): Promise<void> {
  const { call } = step
  const operation = call.operation as Operation
  if (hasHook(call, BEFORE[operation]) && !await runHooks(call, BEFORE[operation]) && operation === 'delete') {
    step.skipped = true
    return
  }
  if (operation !== 'delete' && call.target.definition.auth?.scope && !rollsBack(step)) await checkWillBeInScope(call)

  const instead = replacement(call)
  const record = instead ? await instead(call as never) ?? call.result : await call.target.source[operation](call)
  if (operation === 'delete') return
  if (record === null && operation === 'update') {
    throw new NotFoundError(`${call.resource} "${call.params.id}" was not found.`)
  }
  wrote(step, record as Row | undefined)
  if (operation === 'create' && !rollsBack(step)) created.push(step)
}

function wrote(step: Step, record: Row | undefined): void {
  const { idField } = step.call.target.model
  step.record = step.call.result = record ?? undefined
  step.anchor.id ??= record?.[idField] ?? step.call.input?.[idField]
}

/** Deletes what processors have created, newest first. The error that led here is the one to report. */
async function undo(created: Step[]): Promise<void> {
  for (const { call, anchor, record } of created.splice(0).reverse()) {
    try {
      if (anchor.id === undefined) throw new Error('Its create returned no id.')
      await call.target.source.delete(Object.assign(call.about('delete', anchor.id), { entity: record }))
    } catch (error) {
      log(`A failed write left the ${call.resource} ${JSON.stringify(String(anchor.id))} behind`, error)
    }
  }
}
