import type { Scan } from '../../protocol/migration.js'
import { type Parameter, type RawRow, type Session, textLength } from '../driver.js'

const FIRST_BATCH_ROWS = 16
const MAX_BATCH_ROWS = 2000
const BATCH_BYTES = 2 * 2 ** 20

/** Reads a whole table with flat memory. The size of a batch follows that of the rows before it. */
export async function* batches(read: Session['rows'], { first, next }: Scan): AsyncGenerator<RawRow[]> {
  let size = FIRST_BATCH_ROWS
  let rows = await read(first, [size])
  while (rows.length > 0) {
    yield rows
    if (rows.length < size) return
    const bytes = rows.reduce((sum, row) => sum + textLength(row), 1)
    size = Math.max(1, Math.min(size * 2, MAX_BATCH_ROWS, Math.floor(size * BATCH_BYTES / bytes)))
    rows = await read(next, [rows.at(-1)![0] as Parameter, size])
  }
}
