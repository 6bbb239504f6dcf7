import type { Visit } from '../pipeline/visit.js'
import type { Resource } from '../setup/resource.js'

export interface Mark {
  resource: Resource
  /** Its field rules were applied for this caller, and it may no longer have what they would look at. */
  clearedFor?: Visit
}

/** The records that hydro has handed to the app, so that they are known again wherever the app puts them. */
export const marks = new WeakMap<object, Mark>()
