/** What a column's type refuses, or would cut or round in silence. The database's own error wouldn't name the field. */
import type { ColumnMeta } from '../protocol/store.js'

const DECIMAL = /^\s*[-+]?(?=\.?\d)0*(\d*)(?:\.(\d*?)0*)?(?:e([-+]?\d+))?\s*$/i
const UUID = /^\{?(?:[\da-f]{4}-?){7}[\da-f]{4}\}?$/i

/** Why the column can't keep the value, if it can't. */
export function whyRefused({ limit, scale }: Pick<ColumnMeta, 'limit' | 'scale'>, cell: string | number): string | undefined {
  if (!limit) return undefined
  const text = String(cell)
  if (limit === 'uuid') return UUID.test(text) ? undefined : 'The column needs a UUID'
  if ('becomesNumber' in limit) return whyChanged(text, limit.becomesNumber.decimal)
  if ('oneOf' in limit) return limit.oneOf.includes(text) ? undefined : 'The column doesn\'t have this among its values'
  if ('length' in limit) {
    const fits = text.length <= limit.length || (text.length <= 2 * limit.length && [...text].length <= limit.length)
    return fits ? undefined : `The column keeps only ${limit.length} characters`
  }
  if ('bits' in limit) {
    const bound = 2n ** BigInt(limit.bits - 1)
    const fits = /^\s*[-+]?\d{1,30}\s*$/.test(text) && BigInt(text) >= -bound && BigInt(text) < bound
    return fits ? undefined : `The column needs a whole number from ${-bound} to ${bound - 1n}`
  }
  return whyNoDecimal(text, limit.wholeDigits, scale)
}

function whyChanged(text: string, isDecimal: boolean): string | undefined {
  if (text.length > 2000 || !DECIMAL.test(text)) return undefined
  const isInteger = /^(?:0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
  const read = String(Number(text))
  const isKept = isInteger || read === text || (isDecimal && digitsOf(read) === digitsOf(text))
  return isKept ? undefined : 'The column would turn this text into a number, and not give it back as it is'
}

/** The significant digits of a number's text. */
export function digitsOf(number: string): string {
  return number.replace(/e.*|\D/gi, '').replace(/^0+/, '').replace(/(?<!0)0+$/, '')
}

function whyNoDecimal(text: string, wholeDigits: number | null, scale: number | null): string | undefined {
  if (text === 'NaN' || /^-?Infinity$/.test(text)) return undefined
  const match = text.length > 2000 ? null : DECIMAL.exec(text)
  if (!match) return 'The column needs a decimal number'
  const [, whole = '', fraction = '', exponent = '0'] = match
  const digits = whole + fraction
  if (!/[1-9]/.test(digits)) return undefined
  // The places of the first and the last digit that isn't 0, counted from the point.
  const point = whole.length + Number(exponent)
  if (scale !== null && digits.search(/[1-9]0*$/) + 1 - point > scale) return `The column keeps only ${scale} decimal places`
  if (wholeDigits !== null && point - digits.search(/[1-9]/) > wholeDigits) {
    return `The column keeps only ${wholeDigits} digits before the point`
  }
  return undefined
}
