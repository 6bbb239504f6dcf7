import { limitExceededError } from '../../engine/index.js'
import { stringify } from '../../utils/stringify.js'
import { isPlainObject } from './records.js'
import { minimumJsonBytes } from './size.js'

const CHUNK_BYTES = 2 ** 20

/**
 * An answer as JSON, or undefined if it has none. Throws a 400 if it is longer than `maxBytes`. A large answer is
 * written in chunks, outside the heap: as one string it would take more memory than the records themselves.
 */
export function serializeAnswer(value: unknown, maxBytes: number): string | Buffer | undefined {
  if (minimumJsonBytes(value, CHUNK_BYTES) <= CHUNK_BYTES) {
    const json = stringify(value) as string | undefined
    if (json && json.length * 3 > maxBytes && Buffer.byteLength(json) > maxBytes) throw answerTooLarge(maxBytes)
    return json
  }
  if (minimumJsonBytes(value, maxBytes) > maxBytes) throw answerTooLarge(maxBytes)

  const chunks: Buffer[] = []
  let [text, bytes] = ['', 0]
  const flush = (): void => {
    chunks.push(Buffer.from(text))
    text = ''
    if ((bytes += chunks.at(-1)!.length) > maxBytes) throw answerTooLarge(maxBytes)
  }
  writeJson(value, (part) => {
    if ((text += part).length >= CHUNK_BYTES) flush()
  })
  flush()
  return Buffer.concat(chunks)
}

function writeJson(value: unknown, write: (part: string) => void): void {
  const isContainer = Array.isArray(value) || isPlainObject(value)
  if (!isContainer || minimumJsonBytes(value, CHUNK_BYTES) <= CHUNK_BYTES) return write(stringify(value) ?? 'null')
  let separator = ''
  write(Array.isArray(value) ? '[' : '{')
  for (const [key, member] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    const isInObject = typeof key === 'string'
    if (isInObject && ['undefined', 'function', 'symbol'].includes(typeof member)) continue
    write(isInObject ? `${separator}${JSON.stringify(key)}:` : separator)
    writeJson(member, write)
    separator = ','
  }
  write(Array.isArray(value) ? ']' : '}')
}

function answerTooLarge(maxBytes: number): Error {
  return limitExceededError(
    `The answer would be larger than ${maxBytes} bytes (limits.answerBytes). Ask for fewer records, includes or fields.`,
  )
}
