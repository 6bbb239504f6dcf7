import type { AdminField, AdminResource } from '../../module/protocol/admin.js'
import type { Row } from './api.js'
import { looseField } from './model.js'

/** The id, the fields that an answer can have, and the keys that a hook or a loose schema has added to these rows. */
export function columnsOf(resource: AdminResource, rows: Row[]): AdminField[] {
  const fields = new Map(resource.fields.map(field => [field.name, field]))
  const isRelated = (name: string) => resource.relationships.some(relationship => relationship.name === name)
  const sent = rows.flatMap(Object.keys).filter(name => !isRelated(name))
  const names = new Set([resource.idField, ...fields.keys(), ...sent])
  return [...names].map(name => fields.get(name) ?? looseField(name)).filter(({ hidden }) => !hidden)
}
