import type { HydroOptions } from '../../api/options.js'
import { compileSchema } from '../../schema/index.js'
import type { CompiledSchema } from '../../schema/index.js'
import { isPlainObject } from '../values/records.js'
import type { Definition } from './actions.js'
import { adapterOf } from './adapter.js'
import { middlewareOptions } from './middlewares.js'

type AnyFunction = (...args: never[]) => unknown

const READS = ['list', 'get', 'getMany', 'appliesWhere']
const STORAGE = ['hasItem', 'getItemRaw', 'setItemRaw', 'removeItem', 'getKeys']
const WRITES = ['create', 'update', 'delete', 'transaction']

/**
 * Writes options and definitions as JSON for the engine to check. Functions become numbers, and schemas descriptions;
 * everything else stays as it was written, mistakes included.
 */
export class Description {
  readonly functions: AnyFunction[] = []
  readonly schemas: { owner: string, schema: CompiledSchema }[] = []

  options({ resources: _, actions: __, ...options }: HydroOptions): unknown {
    const { openapi, middlewares, storage } = options
    const docsOff = isPlainObject(openapi) && 'docsPath' in openapi && openapi.docsPath === undefined
    return this.#plain({
      ...options,
      ...docsOff && { openapi: { ...openapi, docsPath: false } },
      middlewares: middlewareOptions(middlewares),
      storage: members(storage, STORAGE, true),
    })
  }

  resource({ definition, operations, replaced, related }: Definition): unknown {
    if (!isPlainObject(definition)) return this.#plain(definition)
    const { name, schema, provider, processor, middlewares, computed, customOperations: _, ...rest } = definition
    const describeAll = (all: unknown, key: string): unknown =>
      isPlainObject(all)
        ? mapValues(all, (operation, member) => this.#operation(operation, name, `${key}.${member}`))
        : this.#plain(all)
    return {
      ...(this.#plain({
        ...rest,
        name,
        provider: members(provider, READS, provider === processor),
        processor: members(processor, WRITES, provider === processor),
        middlewares: middlewareOptions(middlewares),
      }) as object),
      schema: this.#schema(schema, name, 'schema'),
      computed: isPlainObject(computed)
        ? mapValues(computed, (field, key) => this.#computed(field, name, `computed.${key}`))
        : this.#plain(computed),
      customOperations: describeAll(operations, 'customOperations'),
      $adapter: adapterOf(provider) && true,
      $replaced: Object.keys(replaced),
      $related: mapValues(related, ({ operations }, key) => describeAll(operations, `relationships.${key}`)),
    }
  }

  #operation(operation: unknown, resource: string, key: string): unknown {
    if (!isPlainObject(operation)) return this.#plain(operation)
    const { input, output, middlewares, ...rest } = operation
    return {
      ...(this.#plain({ ...rest, middlewares: middlewareOptions(middlewares) }) as object),
      input: this.#schema(input, resource, `${key}.input`),
      output: this.#schema(output, resource, `${key}.output`),
    }
  }

  #computed(field: unknown, resource: string, key: string): unknown {
    if (!isPlainObject(field)) return this.#plain(field)
    const { schema, ...rest } = field
    return { ...(this.#plain(rest) as object), schema: this.#schema(schema, resource, `${key}.schema`) }
  }

  #schema(written: unknown, resource: string, key: string): unknown {
    if (written === undefined) return undefined
    const owner = `Resource "${resource}", key "${key}"`
    try {
      const schema = compileSchema(written)
      this.schemas.push({ owner, schema })
      return { $schema: { ...schema.description, undescribed: schema.undescribed } }
    } catch (cause) {
      throw new Error(`${owner}: ${(cause as Error).message}.`, { cause })
    }
  }

  #plain(value: unknown, above: object[] = []): unknown {
    if (typeof value === 'function') return { $function: this.functions.push(value as AnyFunction) - 1 }
    // JSON would turn these into null, which reads as not set.
    if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value)
    if (typeof value !== 'object' || value === null || value instanceof Date) return value
    // A mistyped key may hold anything, such as a database client with its cycles.
    if (above.includes(value) || (above.length > 0 && !Array.isArray(value) && !isPlainObject(value))) return {}
    const plain = (member: unknown): unknown => this.#plain(member, [...above, value])
    return Array.isArray(value) ? value.map(plain) : mapValues(value, plain)
  }
}

/** An instance of a class, or an object that is both provider and processor, has members that aren't hydro's. */
function members(value: unknown, known: string[], shared: boolean): unknown {
  if (typeof value !== 'object' || value === null || (isPlainObject(value) && !shared)) return value
  return Object.fromEntries(known.map(key => [key, (value as Record<string, unknown>)[key]]))
}

function mapValues<T extends object>(object: T, change: (value: T[keyof T], key: string) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value as T[keyof T], key)]))
}
