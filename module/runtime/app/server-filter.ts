import { isHydroError } from '../../api/errors.js'
import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import { stringifyFilter } from '../values/json.js'
import type { Resource } from './resource.js'

/**
 * Parses a filter that the app's code wrote. A mistake in it throws, and never gives a wider filter.
 * `label` names the filter in the error, as in "The scope".
 */
export function parseServerFilter({ engine, model }: Resource, filter: Filter, label: string): Where {
  const place = `${label} of ${model.name}`
  const json = stringifyFilter(filter, place)
  return asServerError(place, () => engine.parseFilter(model.id, json))
}

/** Runs an engine call on what the app's code wrote. A problem is then the app's bug (a 500), not the client's 400. */
export function asServerError<T>(place: string, call: () => T): T {
  try {
    return call()
  } catch (cause) {
    throw isHydroError(cause) ? new Error(`${place}: ${cause.message}`, { cause }) : cause
  }
}
