/** Estimates of the memory that JSON takes once it is parsed. */
import { getHeapStatistics } from 'node:v8'

/** The most that V8 sets aside for new objects. It counts towards the heap's limit, but can't hold records for long. */
const YOUNG_BYTES = 192 * 2 ** 20
/** About what V8 needs for an empty object or array, and for a member of one. */
export const OBJECT_BYTES = 56
export const MEMBER_BYTES = 16
/** An object with more keys than this becomes a hash table, and no longer shares its keys with others. */
const FEW_KEYS = 128
const HASHED_KEY_BYTES = 112

let share: number | undefined

/** The part of the heap that the records of one request may take. */
export function heapShare(): number {
  if (share !== undefined) return share
  const heap = getHeapStatistics().heap_size_limit
  return (share = Math.max(heap - YOUNG_BYTES, heap / 2) / 3)
}

/** `[{},{}]` takes twenty times the size of its text. */
export function parsedSize(json: string): number {
  let size = json.length
  /** The keys so far of the innermost open object, and those of the objects around it. */
  let keys = 0
  const outer: number[] = []
  for (let at = 0; at < json.length; at++) {
    switch (json[at]) {
      case '"':
        while (++at < json.length && json[at] !== '"') if (json[at] === '\\') at++
        break
      case ',':
        size += MEMBER_BYTES
        break
      case ':':
        if (++keys > FEW_KEYS) size += HASHED_KEY_BYTES
        break
      case '{':
        outer.push(keys)
        keys = 0
        size += OBJECT_BYTES
        break
      case '}':
        keys = outer.pop() ?? 0
        break
      case '[':
        size += OBJECT_BYTES
    }
  }
  return size
}
