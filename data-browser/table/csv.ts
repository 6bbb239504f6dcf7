import { asText } from '../app/values.js'

/** Spreadsheets expect a semicolon where numbers are written with a decimal comma. */
export type Separator = ',' | ';'

/** Without this mark, Excel reads the file in the system's legacy encoding. */
export const BYTE_ORDER_MARK = '\uFEFF'

/** What a spreadsheet may take for a formula, also after blanks and in full width. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{Cc}]*[=+\-@＝＋－＠])/u
const NEGATIVE_INTEGER = /^-\d+$/

export const localSeparator = (): Separator => 0.5.toLocaleString().includes(',') ? ';' : ','

export function csvLine(values: unknown[], separator: Separator): string {
  return `${values.map(value => cell(value, separator)).join(separator)}\r\n`
}

/** Adds empty cells to a line. */
export function widened(line: string, cells: number, separator: Separator): string {
  return cells ? `${line.slice(0, -2)}${separator.repeat(cells)}\r\n` : line
}

function cell(value: unknown, separator: Separator): string {
  if (value == null) return ''
  if (typeof value === 'number') return separator === ';' ? String(value).replace('.', ',') : String(value)
  if (typeof value === 'boolean') return String(value)
  const text = asText(value)
  const safe = FORMULA.test(text) && !NEGATIVE_INTEGER.test(text) ? `'${text}` : text
  return `"${safe.replaceAll('"', '""')}"`
}
