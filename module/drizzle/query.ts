/** Writes a filter and a sort as SQL. The engine decides what each operator means. */
import { aliasedTableColumn, type Column, type SQL, sql } from 'drizzle-orm'
import type { Context } from '../api/context.js'
import { HydroError } from '../api/errors.js'
import { columnTest } from '../engine/index.js'
import type { ColumnTest, SortKey, Where } from '../protocol/filter.js'
import type { FirstOfEach } from '../runtime/app/adapter.js'
import { watchResource } from '../store/index.js'
import type { Driver } from './database.js'
import { all, any, type Dialect, isJson, not, type Subject } from './dialects/dialect.js'
import type { Mapping } from './mapping.js'
import { asIsoTime } from './times.js'

/** The operators whose operand may be a time as the record has it. Any other takes a period, a flag or a search. */
const COMPARISON = /^(?:eq|ne|in|notIn|[gl]te?|between|notBetween)$/

/** A table in a statement. The outermost has no alias. */
interface Scope {
  mapping: Mapping
  alias?: string
}

/** The records that a relationship leads to. A row outside and one inside belong together where the keys are equal. */
interface Related {
  scope: Scope
  from: SQL
  conditions: SQL[]
  outerKey: Column
  innerKey: Column
}

export class QueryWriter {
  readonly #root: Scope
  readonly #dialect: Dialect
  #aliases = 0

  constructor(mapping: Mapping, private readonly ctx: Context, private readonly driver: Driver) {
    this.#root = { mapping }
    this.#dialect = mapping.source.dialect
  }

  filter(where: Where, scope = this.#root): SQL {
    if ('and' in where) return all(where.and.map(part => this.filter(part, scope)))
    if ('or' in where) return any(where.or.map(part => this.filter(part, scope)))
    if ('relation' in where) return this.#hasRelated(scope, where.relation, where.some)
    if ('not' in where) {
      const inner = this.filter(where.not, scope)
      // PostgreSQL turns only this form into a join.
      return 'relation' in where.not && this.#dialect.name === 'PostgreSQL' ? sql`not ${inner}` : not(inner)
    }
    const subject = this.#subject(scope, where.field)
    const { kind } = subject
    const value = kind === 'dateTime' && COMPARISON.test(where.op) ? isoTimes(where.value) : where.value
    return this.#test(subject, columnTest({ kind, op: where.op, value: value ?? null }))
  }

  /** Nulls come last, and the key breaks ties, so that pages never overlap. */
  order(sort: SortKey[]): SQL[] {
    const { mapping } = this.#root
    const keys = sort.flatMap(({ field, direction, within = [] }) => {
      const value = this.#sortValue(this.#root, field, within)
      const key = direction === 'desc' ? sql`${value} desc` : value
      // An index serves the sort only in the database's own order of nulls.
      if (mapping.columns.get(field)?.notNull) return key
      return this.#dialect.name === 'MySQL' ? [sql`${value} is null`, key] : sql`${key} nulls last`
    })
    return [...keys, ...mapping.key.map(field => sql`${mapping.columns.get(field)}`)]
  }

  /** Narrows `where` to the first records in that order for each value of a field. */
  firstOfEach({ field, count }: FirstOfEach, where: SQL | undefined, order: SQL[]): SQL {
    const { mapping } = this.#root
    const list = (parts: SQL[]): SQL => sql.join(parts, sql`, `)
    const key = mapping.key.map(name => sql`${mapping.columns.get(name)}`)
    const names = key.map((_, at) => sql.raw(`key_${at}`))
    const place = sql`row_number() over (partition by ${columnOf(this.#root, field)} order by ${list(order)})`
    const numbered = sql`select ${list(key.map((column, at) => sql`${column} as ${names[at]}`))}, ${place} as place`
    const matching = sql`${numbered} from ${mapping.source.table} where ${where ?? all([])}`
    return sql`(${list(key)}) in (select ${list(names)} from (${matching}) _hydro_numbered where place <= ${count})`
  }

  #test(subject: Subject, test: ColumnTest): SQL {
    const { value, ordered = value, bind, oneOf } = subject
    switch (test.test) {
      case 'all': return all(test.of.map(part => this.#test(subject, part)))
      case 'any': return any(test.of.map(part => this.#test(subject, part)))
      case 'not': return test.of.test === 'isNull' ? sql`${value} is not null` : not(this.#test(subject, test.of))
      case 'isNull': return sql`${value} is null`
      case 'compare': return sql`${ordered} ${sql.raw(test.operator)} ${bind(test.value)}`
      case 'oneOf': return oneOf?.(test.values) ?? sql`${ordered} in ${test.values.map(bind)}`
      case 'search': return this.#dialect.search(value, test, this.driver)
      case 'isBlankJson': return this.#dialect.isBlankJson(value)
      case 'holdsAny': return this.#dialect.holdsAny(value, test.values)
      case 'holdsOnly': return this.#dialect.holdsOnly(value, test.values)
    }
  }

  #subject(scope: Scope, path: string): Subject {
    const { mapping } = scope
    const kind = mapping.kindOf(path)
    if (mapping.columns.has(path)) return this.#dialect.column(columnOf(scope, path), kind)
    const [field = '', ...keys] = path.split('.')
    const outer = kind && mapping.columns.has(field) ? this.#subject(scope, field) : undefined
    if (outer && isJson(outer.kind)) return this.#dialect.inside(outer.value, keys, kind!)
    const message = `${mapping.model.name} has no column to filter or sort by "${path}".`
    // A client can name only what the schema or the resource's lists have. Anything else comes from the app's code.
    throw kind || path === mapping.model.idField ? new HydroError(400, 'Bad Request', message) : new Error(message)
  }

  #sortValue(scope: Scope, path: string, [visible, ...within]: Where[]): SQL {
    const [name = '', ...rest] = path.split('.')
    if (rest.length === 0 || !scope.mapping.step(name)) {
      const { kind, value, ordered = value } = this.#subject(scope, path)
      if (!isJson(kind)) return ordered
      throw new HydroError(400, 'Bad Request', `"${path}" of ${scope.mapping.model.name} holds JSON, so it has no order.`)
    }
    const { scope: inner, from, conditions, outerKey, innerKey } = this.#related(scope, name, visible)
    const where = all([sql`${innerKey} = ${outerKey}`, ...conditions])
    const key = sql.join(inner.mapping.key.map(field => columnOf(inner, field)), sql`, `)
    return sql`(select ${this.#sortValue(inner, rest.join('.'), within)} from ${from} where ${where} order by ${key} limit 1)`
  }

  #hasRelated(scope: Scope, name: string, some: Where): SQL {
    const { from, conditions, outerKey, innerKey } = this.#related(scope, name, some)
    // Only PostgreSQL is sure not to run a correlated subquery once for each row.
    return this.#dialect.name === 'PostgreSQL'
      ? sql`exists (select 1 from ${from} where ${all([sql`${innerKey} = ${outerKey}`, ...conditions])})`
      : sql`${outerKey} in (select ${innerKey} from ${from} where ${all(conditions)})`
  }

  #related(outer: Scope, name: string, where: Where | undefined): Related {
    const step = outer.mapping.step(name)
    if (!step) throw new Error(`${outer.mapping.model.name} has no relationship "${name}".`)
    const { link } = step
    const scope = this.#enter(step.target, name)
    const related = { scope, from: tableOf(scope), conditions: where ? [this.filter(where, scope)] : [] }
    if (link.kind === 'belongsTo') return { ...related, outerKey: columnOf(outer, link.foreignKey), innerKey: idOf(scope) }
    const outerKey = idOf(outer)
    if (link.kind !== 'belongsToMany') return { ...related, outerKey, innerKey: columnOf(scope, link.foreignKey) }
    const junction = this.#enter(step.junction!, name)
    const from = sql`${related.from} join ${tableOf(junction)} on ${columnOf(junction, link.targetKey)} = ${idOf(scope)}`
    return { ...related, from, outerKey, innerKey: columnOf(junction, link.foreignKey) }
  }

  #enter(mapping: Mapping, name: string): Scope {
    if (mapping.source.connect(this.ctx).driver.client !== this.driver.client) {
      throw new Error(`"${name}" leads to ${mapping.model.name}, whose Drizzle database has another client, so SQL can't follow it.`)
    }
    watchResource(mapping.model.name)
    return { mapping, alias: `_hydro_${++this.#aliases}` }
  }
}

function tableOf({ mapping, alias }: Scope): SQL {
  return sql`${mapping.source.table} ${sql.identifier(alias!)}`
}

function columnOf({ mapping, alias }: Scope, field: string): Column {
  const column = mapping.columns.get(field)
  if (!column) throw new Error(`The table "${mapping.tableName}" of ${mapping.model.name} has no column "${field}".`)
  return alias ? aliasedTableColumn(column, alias) : column
}

function idOf(scope: Scope): Column {
  return columnOf(scope, scope.mapping.model.idField)
}

function isoTimes(operand: unknown): unknown {
  return Array.isArray(operand) ? operand.map(asIsoTime) : asIsoTime(operand)
}
