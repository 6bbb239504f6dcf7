import { getHeapStatistics } from 'node:v8'
import { limitExceededError } from '../engine/index.js'
import { type RawRow, textLength } from './driver.js'

const MIB = 2 ** 20
/** The most that V8 sets aside for new objects. It counts towards the heap's limit, but can't hold records for long. */
const YOUNG_BYTES = 192 * MIB
/** Below this, a result isn't worth a closer look. */
const SMALL_BYTES = 64 * 1024
/** About what V8 needs for an empty object or array, and for a member of one. */
export const OBJECT_BYTES = 56
export const MEMBER_BYTES = 16

let heapShare: number | undefined

/**
 * The memory that the records of one request may take. A page can hold records that are each as large as a body, so
 * measuring the answer would come too late to keep the process alive.
 */
export class ReadBudget {
  remaining: number

  constructor(answerBytes: number) {
    if (heapShare === undefined) {
      const heap = getHeapStatistics().heap_size_limit
      heapShare = Math.max(heap - YOUNG_BYTES, heap / 2) / 3
    }
    // More than an answer, because hooks and `fields` may leave out much of what is read.
    this.remaining = Math.min(heapShare, 4 * Math.max(answerBytes, 64 * MIB))
  }

  /** Throws a 400 once the budget is used up. */
  charge(bytes: number): void {
    if ((this.remaining -= bytes) < 0) throw tooMuchToLoad()
  }

  /** Charges for rows before they are decoded, `copies` times. `jsonColumns` are the positions of those with JSON. */
  chargeRows(rows: RawRow[], jsonColumns: number[], copies: number): void {
    let bytes = 0
    for (const row of rows) bytes += textLength(row)
    this.charge(bytes * copies)
    if (bytes < SMALL_BYTES) return
    for (const row of rows) {
      for (const at of jsonColumns) if (typeof row[at] === 'string') this.charge(parsedSize(row[at]) * copies)
    }
  }
}

export function tooMuchToLoad(): Error {
  return limitExceededError(
    'The records of this request need too much memory (limits.answerBytes, and the size of the heap). '
    + 'Ask for fewer records or "fields", or send less.',
  )
}

/** An estimate: `[{},{}]` takes twenty times the size of its text. */
function parsedSize(json: string): number {
  let size = json.length
  for (let at = 0; at < json.length; at++) {
    const character = json[at]
    if (character === ',') size += MEMBER_BYTES
    else if (character === '{' || character === '[') size += OBJECT_BYTES
  }
  return size
}
