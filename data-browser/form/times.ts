/** A stored time in a `datetime-local` input, and the way back, which keeps what the input can't hold. */
import { isoTime, localTime } from '../app/values.js'

const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d(?<seconds>:\d\d)?(?:\.(?<fraction>\d+))?(?<zone>Z|[+-]\d\d:\d\d)?$/

const partsOf = (value: unknown): Partial<Record<string, string>> | undefined => ISO_TIME.exec(String(value))?.groups

/** What a clock shows, as a number. */
const clockOf = (local: string) => Date.parse(`${local}Z`)

/** In the browser's zone, and with any milliseconds. A time that has no zone stays as it is. */
export function timeEntry(value: unknown): string {
  const parts = partsOf(value)
  const local = parts && !parts.zone ? String(value).slice(0, 19) : localTime(value)
  const milliseconds = (parts?.fraction ?? '').slice(0, 3).padEnd(3, '0')
  return local && Number(milliseconds) ? `${local}.${milliseconds}` : local
}

/** The edited time, written as the stored one was: with its offset or without any, and with its precision. */
export function editedTime(entry: string, stored: unknown): string {
  const parts = partsOf(stored)
  if (!parts || Number.isNaN(clockOf(entry))) return isoTime(entry)
  const { seconds, fraction = '', zone = '' } = parts
  const clock = zone ? instantOf(entry, String(stored)) + offsetOf(zone) : clockOf(entry)
  const [whole, milliseconds] = new Date(clock).toISOString().slice(0, -1).split('.') as [string, string]
  const isSameFraction = fraction.padEnd(3, '0').startsWith(milliseconds)
  const digits = isSameFraction ? fraction : milliseconds.replace(/0+$/, '').padEnd(fraction.length, '0')
  return (digits ? `${whole}.${digits}` : seconds ? whole : whole.replace(/:00$/, '')) + zone
}

/** When the clocks go back, an hour comes twice. A time that is edited within it stays on its side. */
function instantOf(entry: string, stored: string): number {
  const moved = Date.parse(stored) + clockOf(entry) - clockOf(timeEntry(stored))
  return clockOf(timeEntry(new Date(moved).toJSON())) === clockOf(entry) ? moved : Date.parse(entry)
}

const offsetOf = (zone: string) => -Date.parse(`1970-01-01T00:00${zone}`)

/** A date that lacks a part has no value, so saving it would clear its field. The browser points at the first one. */
export function reportIncompleteDate(formId: string): boolean {
  const input = [...document.getElementById(formId)?.querySelectorAll('input') ?? []].find(({ validity }) => validity.badInput)
  input?.reportValidity()
  return !!input
}
