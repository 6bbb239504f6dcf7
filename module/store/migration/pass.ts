/** Runs the `convert`, `from` and `fill` hints on a table's rows. */
import { isDeepStrictEqual } from 'node:util'
import type { MigrationHint } from '../../api/migration.js'
import { type Engine, parseInstant } from '../../engine/index.js'
import type { JsonType, PassSource, PassTarget, RowPass, ScanCell } from '../../protocol/migration.js'
import type { TableMeta } from '../../protocol/store.js'
import { attempt } from '../../utils/maybe.js'
import { codecs } from '../codecs.js'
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
    const { scan, update, updatesRowsAsJson } = this.pass
    let count = 0
    for await (const rows of batches((sql, values) => session.rows(sql, values), scan)) {
      const updates: Parameter[][] = []
      for (const row of rows) {
        const values = await this.#newValues(row)
        if (values.some(value => value !== null)) updates.push([...values, row[0] as Parameter])
      }
      for (const values of !update ? [] : updatesRowsAsJson ? [[JSON.stringify(updates)]] : updates) {
        const written = attempt(() => session.run(update!, values), (error) => {
          throw statementError(update!, error)
        })
        if (written instanceof Promise) await written
      }
      count += rows.length
      onProgress(`${this.meta.resource}: ${count.toLocaleString('en')} rows ${update ? 'done' : 'checked'}`)
    }
  }

  /** One for each target: null where nothing is to be written. */
  async #newValues(raw: RawRow): Promise<Parameter[]> {
    const stored = this.#cells.map((cell, at) => decode(cell, raw[at + 1]!))
    const row = this.#rowOf(stored)
    const results: unknown[] = []
    let target!: Target
    let input: unknown
    try {
      // Every conversion comes first, so that a fill sees the new values.
      for (target of this.#targets) {
        const source = sourceOf(target, stored)
        input = source && stored[source.cell]
        const value = source && await this.#convert(target, source, input, row)
        if (source) row[target.field] = value
        results.push(value)
      }
      input = undefined
      for (let at = 0; at < results.length; at++) {
        target = this.#targets[at]!
        const keepsValue = !target.isRewritten && stored[target.own.cell] !== null
        if (target.fills && results[at] == null && !keepsValue) {
          row[target.field] = results[at] = await this.#fill(target, row)
        }
      }
    } catch (error) {
      throw this.#rowError(raw[0]!, target, input, error)
    }
    return results.map((value, at) => value == null ? null : codecs[this.#targets[at]!.codec].encode(value)!)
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

  async #convert(target: Target, source: PassSource, stored: unknown, row: Row): Promise<unknown> {
    const converters = target.hint.convert ?? {}
    let type = typeOf(stored)
    if (!source.converts.includes(type)) return this.#carryOver(target, source, stored, row)

    // A database that skipped a version needs that version's conversion, and then the next one's.
    const used = new Set<JsonType>()
    for (let value = stored; ;) {
      used.add(type)
      value = await converters[type]!(value)
      if (value == null && target.fills) return value
      const checked = await this.#check(target, value, row)
      if (checked.problem === undefined) return checked.value
      type = typeOf(value)
      if (value == null || used.has(type) || !converters[type]) {
        throw new StepError(`"convert" gave ${this.#show(target, value)}, which doesn't fit: ${checked.problem}`)
      }
    }
  }

  /** A value that no function converts is stored as it is. The schema's transforms have had it already. */
  async #carryOver(target: Target, source: PassSource, stored: unknown, row: Row): Promise<unknown> {
    const value = this.#asOutput(target, stored)
    const keepsType =
      this.#cells[source.cell]!.codec === target.codec && codecs[target.codec].encode(value) !== undefined
    const { problem } = keepsType ? {} as Checked : await this.#check(target, value, row)
    if (problem === undefined && codecs[target.codec].encode(value) !== undefined) return value
    throw new StepError(
      `the value doesn't fit the field's new type: ${problem ?? `the store needs ${codecs[target.codec].needs}.`} `
      + `Say how to convert it:\n\n    migrate: { ${target.field}: { convert: { ${typeOf(stored)}: value => … } } },`,
    )
  }

  async #fill(target: Target, row: Row): Promise<unknown> {
    const { fill } = target.hint
    const value: unknown = typeof fill === 'function' ? await fill(row) : structuredClone(fill)
    const checked = await this.#check(target, value, row)
    if (checked.problem === undefined) return checked.value
    throw new StepError(`"fill" gave ${this.#show(target, value)}, which doesn't fit: ${checked.problem}`)
  }

  async #check(target: Target, given: unknown, row: Row): Promise<Checked> {
    const { field, codec, isRequired, parse } = target
    if (given == null && !isRequired) return { value: null }
    const { value: record, violations } = await parse({ ...row, [field]: this.#asOutput(target, given) ?? undefined })
    if (violations[0]) return { problem: reasonOf(violations[0]) }
    const value = (record as Row)[field]
    const isStorable = value == null ? !isRequired : codecs[codec].encode(value) !== undefined
    return isStorable ? { value } : { problem: `the store needs ${codecs[codec].needs}.` }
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

/** A value that doesn't fit its own column is given as it is, so that a hint can mend it. */
function decode({ codec }: ScanCell, cell: Cell): unknown {
  try {
    return cell === null ? null : codecs[codec].decode(cell)
  } catch {
    return cell
  }
}

function typeOf(value: unknown): JsonType {
  return Array.isArray(value) ? 'array' : typeof value as JsonType
}
