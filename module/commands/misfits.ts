/** The part of `hydro check` that finds stored rows which the schema would refuse. It never shows their values. */
import type { Finding } from '../protocol/model.js'
import type { Resource } from '../runtime/app/resource.js'
import type { Inspector, MigrationLog } from '../store/index.js'
import { stepsOf } from '../utils/pointer.js'

const SHOWN_IDS = 5

interface Group {
  count: number
  ids: string[]
  reason: string
}

export async function misfits(inspector: Inspector, resource: Resource, log: MigrationLog): Promise<Finding[]> {
  const { name, model, schema, engine } = resource
  if (model.source.kind !== 'store' || !schema) return []
  const declared = model.fieldNames.filter(field => !Object.hasOwn(model.files, field))
  const parse = schema.parserOf(declared.filter(field => !isTransformed(resource, field)))
  const groups = new Map<string, Group>()
  let count = 0

  for await (const rows of inspector.rows(engine, model.id)) {
    for (const { id, record, unreadable } of rows) {
      const { violations } = await parse(record)
      const refused = violations.map(({ propertyPath, message }) => [stepsOf(propertyPath)[0] ?? '', message] as const)
      // A field counts once for a row. If its value can't be read, that is the reason.
      for (const [field, reason] of new Map([...refused.reverse(), ...unreadable])) {
        const group = groups.get(field) ?? { count: 0, ids: [], reason }
        if (++group.count <= SHOWN_IDS) group.ids.push(JSON.stringify(id))
        groups.set(field, group)
      }
    }
    log.progress(`${name}: ${(count += rows.length).toLocaleString('en')} rows checked`)
  }

  return [...groups].map(([field, { count, ids, reason }]) => ({
    resource: name,
    problem: `${field ? `"${field}"` : 'The record'} doesn't fit the schema in ${count.toLocaleString('en')} `
      + `${count === 1 ? 'row' : 'rows'} (${ids.join(', ')}${count > ids.length ? ', …' : ''}): ${reason}`,
    advice: 'Mend the rows in a migration script, or loosen the schema.',
  }))
}

/** The store holds what the schema gave, and a schema that changes a value's type wouldn't take that back. */
function isTransformed({ schema }: Resource, field: string): boolean {
  const { input, output } = schema!.description
  const typeIn = (described: typeof input): string => {
    const { type, anyOf, oneOf } =
      (described?.properties as Record<string, Record<string, unknown>> | undefined)?.[field] ?? {}
    const options = (anyOf ?? oneOf ?? []) as { type?: unknown }[]
    return JSON.stringify([type, options.map(option => option.type)])
  }
  // A `BigInt` is sent as text or as a number, and always comes back as text.
  return typeIn(input).replaceAll('["string","integer"]', '"string"') !== typeIn(output)
}
