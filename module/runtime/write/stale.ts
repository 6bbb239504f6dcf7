/**
 * A step's record is loaded before any step is written. An earlier step, or a hook that uses `db`, may write that
 * record
 * in the meantime. The step's hooks and policy must then see the record as it has become.
 */
import type { Resource } from '../app/resource.js'
import { addToGroup } from '../values/records.js'
import type { Step } from './step.js'

/** The watchers of all running writes. A record in the store is locked, so only its own transaction can write it. */
const active = new Set<StaleSteps>()

export class StaleSteps {
  readonly #waiting = new Map<string, Step[]>()
  readonly #stale = new Set<Step>()

  /** Call `stop` once the steps are written. */
  constructor(steps: Step[]) {
    for (const step of steps) addToGroup(this.#waiting, keyOf(step.operation.resource, step.idRef.id), step)
    active.add(this)
  }

  static recordWritten(resource: Resource, id: unknown): void {
    for (const watcher of active) {
      for (const step of watcher.#waiting.get(keyOf(resource, id)) ?? []) {
        if (step.operation.resource === resource) watcher.#stale.add(step)
      }
    }
  }

  isStale(step: Step): boolean {
    return this.#stale.has(step)
  }

  stop(): void {
    active.delete(this)
  }
}

function keyOf(resource: Resource, id: unknown): string {
  return `${resource.model.id}:${String(id)}`
}
