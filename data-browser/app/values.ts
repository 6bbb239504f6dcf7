import type { ValueKind } from '../../module/protocol/admin.js'

export const isNumeric = (kind: ValueKind): boolean => kind === 'integer' || kind === 'number' || kind === 'bigInt'

export const asText = (value: unknown): string => typeof value === 'string' ? value : JSON.stringify(value) ?? ''

export const counted = (count: number, noun = 'record'): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

/** A time in the browser's zone, as a `datetime-local` input takes it. Empty if the value is no time. */
export function localTime(value: unknown): string {
  const time = new Date(String(value))
  if (Number.isNaN(time.getTime())) return ''
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().replace(/\.\d+Z$/, '')
}

/** The way back from `localTime`. Other text is left for the server to refuse. */
export const isoTime = (local: string): string => new Date(local).toJSON() ?? local

export const shownTime = (value: unknown): string => localTime(value).replace('T', ' ') || asText(value)

export function shownSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(bytes || 1) / 3))
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${['B', 'kB', 'MB', 'GB'][power]}`
}
