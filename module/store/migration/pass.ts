/** Runs the `convert`, `from` and `fill` hints on a table's rows. */
import { setImmediate as nextTurn } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import type { MigrationHint } from '../../api/migration.js'
import { type Engine, parseInstant } from '../../engine/index.js'
import type { JsonType, PassSource, PassTarget, RowPass, ScanCell } from '../../protocol/migration.js'
import type { TableMeta } from '../../protocol/store.js'
import { after, type MaybePromise, promised } from '../../utils/maybe.js'
import { codecs } from '../codecs.js'
import { digitsOf } from '../column-limits.js'
import type { Cell, Parameter, RawRow, Session } from '../driver.js'
import { restoreJsonValues } from '../json-values.js'
import { reasonOf, statementError, StepError } from './errors.js'
import type { MigrationHost, Parser } from './host.js'
import { batches } from './scan.js'

type Row = Record<string, unknown>
type Target = PassTarget & { hint: MigrationHint, parse: Parser }

/** The value as it is to be stored, or why it can't be. */
type Checked = { value: unknown, problem?: undefined } | { problem: string }

const SHOWN_LENGTH = 60
/** The digits of a time beyond the millisecond, unless they are all 0. */
const FINER_DIGITS = /\.\d{3}(\d*[1-9])/

export class Pass {
  readonly #targets: Target[]
  readonly #cells: ScanCell[]
  readonly #jsonFields: string[]

  constructor(
    private readonly pass: RowPass,
    private readonly meta: TableMeta,
    private readonly engine: Engine,
    host: MigrationHost,
  ) {
    const { resource, cells } = pass.scan
    this.#cells = cells
    this.#targets = pass.targets.map(target =>
      ({ ...target, hint: host.hintsOf(resource)[target.field] ?? {}, parse: host.parserOf(resource, [target.field]) }))
    const rewritten = pass.targets.filter(target => target.isRewritten).map(target => target.field)
    this.#jsonFields = cells.filter(({ codec, name }) => codec === 'json' && !rewritten.includes(name)).map(({ name }) => name)
  }

  async run(session: Session, onProgress: (activity: string) => void): Promise<void> {
    let count = 0
    let updates: Parameter[][] = []
    for await (const rows of batches((sql, values) => session.rows(sql, values), this.pass.scan)) {
      // A server writes the batch before this one while the app's functions work on this one.
      const [written, made] = await Promise.allSettled([
        this.#write(session, updates),
        nextTurn().then(() => this.#updatesFor(rows)),
      ])
      if (written.status === 'rejected') throw written.reason
      if (made.status === 'rejected') throw made.reason
      updates = made.value
      count += rows.length
      onProgress(`${this.meta.resource}: ${count.toLocaleString('en')} rows ${this.pass.update ? 'done' : 'checked'}`)
    }
    await this.#write(session, updates)
  }

  async #write(session: Session, updates: Parameter[][]): Promise<void> {
    const { update, updatesRowsAsJson } = this.pass
    if (!update || updates.length === 0) return
    try {
      for (const values of updatesRowsAsJson ? [[JSON.stringify(updates)]] : updates) {
        const written = session.run(update, values)
        if (written instanceof Promise) await written
      }
    } catch (error) {
      throw statementError(update, error)
    }
  }

  /** Each has a value for every target, null where nothing is to be written, and then the row's key. */
  async #updatesFor(rows: RawRow[]): Promise<Parameter[][]> {
    const updates: Parameter[][] = []
    for (const raw of rows) {
      const stored = this.#cells.map((cell, at) => decode(cell, raw[at + 1]!))
      const row = this.#rowOf(stored)
      const results: unknown[] = []
      let target!: Target
      let input: unknown
      // Most hints are synchronous, and waiting for each would take longer than running it.
      try {
        // Every conversion comes first, so that a fill sees the new values.
        for (target of this.#targets) {
          const source = sourceOf(target, stored)
          input = source && stored[source.cell]
          let value = source && this.#convert(target, source, input, row)
          if (value instanceof Promise) value = await value
          if (source) row[target.field] = value
          results.push(value)
        }
        input = undefined
        for (let at = 0; at < results.length; at++) {
          target = this.#targets[at]!
          const keepsValue = !target.isRewritten && stored[target.own.cell] !== null
          if (!target.fills || results[at] != null || keepsValue) continue
          const value = this.#fill(target, row)
          row[target.field] = results[at] = value instanceof Promise ? await value : value
        }
      } catch (error) {
        throw this.#rowError(raw[0]!, target, input, error)
      }
      if (results.every(value => value == null)) continue
      const values = results.map((value, at) => value == null ? null : codecs[this.#targets[at]!.codec].encode(value)!)
      updates.push([...values, raw[0] as Parameter])
    }
    return updates
  }

  /** What a `fill` function gets. A field with a value hides an unused column, or a loose key, of its name. */
  #rowOf(stored: unknown[]): Row {
    let row: Row = {}
    this.#cells.forEach(({ name, isExtra, omitsNull }, at) => {
      const value = stored[at]
      if (isExtra) row = { ...value as Row | null, ...row }
      else if (value !== null) row[name] = value
      else if (!omitsNull && !Object.hasOwn(row, name)) row[name] = null
    })
    if (this.meta.jsonSchema) restoreJsonValues(row, this.#jsonFields, this.meta.jsonSchema)
    return row
  }

  #convert(target: Target, source: PassSource, stored: unknown, row: Row): MaybePromise<unknown> {
    const converters = target.hint.convert ?? {}
    const convert = (given: unknown, used: JsonType[]): MaybePromise<unknown> =>
      after(promised(converters[typeOf(given)]!(given)), (value) => {
        if (value == null && target.fills) return value
        return after(this.#check(target, value, row), (checked) => {
          if (checked.problem === undefined) return checked.value
          // A database that skipped a version needs that version's conversion, and then the next one's.
          const type = typeOf(value)
          if (value != null && !used.includes(type) && converters[type]) return convert(value, [...used, type])
          throw new StepError(`"convert" gave ${this.#show(target, value)}, which doesn't fit: ${checked.problem}`)
        })
      })
    const type = typeOf(stored)
    return source.converts.includes(type) ? convert(stored, [type]) : this.#carryOver(target, source, stored, row)
  }

  /** A value that no function converts is stored as it is. The schema's transforms have had it already. */
  #carryOver(target: Target, source: PassSource, stored: unknown, row: Row): MaybePromise<unknown> {
    const value = this.#asOutput(target, stored)
    const { encode, needs } = codecs[target.codec]
    const isRounded = value instanceof Date && FINER_DIGITS.test(String(stored))
    const isStorable = encode(value) !== undefined && !isRounded
    if (isStorable && this.#cells[source.cell]!.codec === target.codec) return value
    return after(this.#check(target, value, row), ({ problem }) => {
      if (problem === undefined && isStorable) return value
      throw new StepError(
        `the value doesn't fit the field's new type: ${problem ?? (isRounded ? 'a Date keeps only milliseconds.' : `the store needs ${needs}.`)} `
        + `Say how to convert it:\n\n    migrate: { ${target.field}: { convert: { ${typeOf(stored)}: value => … } } },`,
      )
    })
  }

  #fill(target: Target, row: Row): MaybePromise<unknown> {
    const { fill } = target.hint
    return after(promised(typeof fill === 'function' ? fill(row) : structuredClone(fill)), value =>
      after(this.#check(target, value, row), (checked) => {
        if (checked.problem === undefined) return checked.value
        throw new StepError(`"fill" gave ${this.#show(target, value)}, which doesn't fit: ${checked.problem}`)
      }))
  }

  /** Leaves the value in the row, whose other fields a union needs. */
  #check(target: Target, given: unknown, row: Row): MaybePromise<Checked> {
    const { field, codec, isRequired, parse } = target
    if (given == null && !isRequired) return { value: null }
    row[field] = this.#asOutput(target, given) ?? undefined
    return after(parse(row), ({ value: record, violations }): Checked => {
      if (violations[0]) return { problem: reasonOf(violations[0]) }
      const value = (record as Row)[field]
      const isStorable = value == null ? !isRequired : codecs[codec].encode(value) !== undefined
      return isStorable ? { value } : { problem: `the store needs ${codecs[codec].needs}.` }
    })
  }

  /** ISO text stands for a `Date`, as it does in a request. */
  #asOutput({ field, codec }: Target, value: unknown): unknown {
    const instant = codec === 'date' && typeof value === 'string' ? parseInstant(value) : null
    if (instant !== null) return new Date(instant)
    if (codec !== 'json' || !this.meta.jsonSchema) return value
    const holder = { [field]: value }
    restoreJsonValues(holder, [field], this.meta.jsonSchema)
    return holder[field]
  }

  #rowError(key: Cell, target: Target, input: unknown, error: unknown): StepError {
    const held = input === undefined ? '' : `, which holds ${this.#show(target, input)}`
    const place = `"${target.field}" of ${this.meta.resource} ${JSON.stringify(String(key))}${held}`
    if (error instanceof StepError) return new StepError(`${place}: ${error.message}`)
    return new StepError(`${place}: its hint threw: ${reasonOf(error)}`, { cause: error })
  }

  /** The value of a restricted field stays out of the log. */
  #show({ field }: Target, value: unknown): string {
    const { hidden, readRules } = this.engine.model.resources[this.pass.scan.resource]!
    if (hidden.includes(field) || Object.hasOwn(readRules, field)) return 'a value'
    const text = codecs.json.encode(value) as string | undefined ?? (typeof value === 'object' && value ? 'an object' : String(value))
    return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text
  }
}

/** The cell whose value is to be written to the field, if any is. */
function sourceOf({ own, isRewritten, earlier, default: initial }: Target, stored: unknown[]): PassSource | undefined {
  const value = stored[own.cell]
  const isUnset =
    value === null || (earlier.length > 0 && isDeepStrictEqual(JSON.parse(JSON.stringify(value)), initial))
  return (isUnset ? earlier.find(({ cell }) => stored[cell] !== null) : undefined)
    ?? (isRewritten && value !== null ? own : undefined)
}

/** A value that doesn't fit its own column, or that a number would round, is given as it is stored. */
function decode({ codec }: ScanCell, cell: Cell): unknown {
  try {
    if (cell === null) return null
    const value = codecs[codec].decode(cell)
    if (codec === 'timestamp') return (value as string).replace('Z', `${FINER_DIGITS.exec(String(cell))?.[1] ?? ''}Z`)
    return codec === 'number' && typeof cell === 'string' && digitsOf(cell) !== digitsOf(String(value)) ? cell : value
  } catch {
    return cell
  }
}

function typeOf(value: unknown): JsonType {
  return Array.isArray(value) ? 'array' : typeof value as JsonType
}
