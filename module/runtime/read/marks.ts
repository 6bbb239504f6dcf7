import type { Visit } from '../pipeline/visit.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'

export interface Mark {
  resource: Resource
  /** The whole record, for field rules to judge by. */
  stored?: Row
  /** Its field rules were applied for this caller, and it may no longer have what they would look at. */
  clearedFor?: Visit
}

/** The records that hydro has handed to the app, so that they are known again wherever the app puts them. */
export const marks = new WeakMap<object, Mark>()

/** Marks each part of a copy, such as a schema makes, as the same part of the original is marked. */
export function carryMarks(original: unknown, copy: unknown): void {
  if (typeof original !== 'object' || typeof copy !== 'object' || !original || !copy || original === copy) return
  const mark = marks.get(original)
  if (mark) marks.set(copy, mark)
  for (const [key, member] of Object.entries(copy)) carryMarks((original as Row)[key], member)
}
