// Two sets of records that differ in all that one caller may not see, and in nothing else.
import * as fc from 'fast-check'
import { MARKER } from '../data.js'
import { eachField, fields, mayChange, mayRead, maySee, maySetLevel, model } from './app.js'

/** An id starts with its tenant. These are always there, so keys may point to them. */
const fixedIds = ['a1', 'a2', 'a3', 'b1', 'b2', 'p1', 'x1']
/** These are in the trash, if the resource has one. Like the spare one, they may be missing. */
const deletedIds = ['a4', 'b4', 'p4']
export const allIds = [...fixedIds, ...deletedIds, 'x9']
export const words = ['c', 'Ç', 'd', 'é', 'E']
/** Names that only a topic which the caller can't see has. */
export const hiddenTopics = ['hidden1', 'hidden2']

const each = (keys, value) => Object.fromEntries(keys.map(key => [key, value(key)]))
const maybe = value => fc.option(value, { nil: undefined })
const fixedId = fc.oneof(fc.constantFrom('a1', 'a1', 'b1', 'p1'), fc.constantFrom(...fixedIds))
const [text, number] = [fc.constantFrom(...words), fc.nat(4)]
const types = { text, number, object: fc.record({ text, number }) }
const owners = { a1: 'u1', a4: 'u1', b1: 'u2', x1: 'u1' }

const values = name => fc.record({
  ...eachField(type => maybe(types[type])),
  ...each(model[name].keys ?? [], () => name === 'Labelling' ? fixedId : fc.option(fixedId)),
  level: number,
  exists: fc.boolean(),
})

const dataset = fc.record({
  ...each(Object.keys(model), name => fc.record(each(allIds, () => values(name)))),
  linked: fc.record(each(fixedIds, () => fc.subarray(fixedIds))),
})

export const datasets = (seed, numRuns) => fc.sample(fc.noBias(dataset), { seed, numRuns })

function marked(type, value, where) {
  if (value === undefined || type === 'number') return value
  return type === 'text' ? `${value} ${MARKER} ${where}` : { ...value, text: marked('text', value.text, where) }
}

/** Nothing can be made to refer to a deleted record, so this one is loaded as a live one. */
const isDeletedLast = ({ id, deletedAt }) => id === 'x1' && deletedAt

/** Leaves a value to the first record that has it. Those that the caller sees have the first pick. */
function keepUnique(rows, sees, field, keyOf = row => row[field]) {
  const taken = new Set()
  const bound = rows.filter(row => !row.deletedAt || isDeletedLast(row))
  for (const row of bound.toSorted((left, right) => sees(right) - sees(left))) {
    const key = keyOf(row)
    if (taken.has(key)) row[field] = undefined
    taken.add(key)
  }
}

/** What the caller may see comes from `open`. The rest comes from `closed`, with a marker in its text. */
export function recordsFor(auth, open, closed) {
  function rowOf(name, id) {
    // The other tenant's record may be deleted while keys point to it.
    const isDeleted = deletedIds.includes(id) || (id === 'x1' && !closed[name][id].exists)
    const deletedAt = model[name].softDelete && isDeleted ? new Date(0) : undefined
    const known = { id, tenant: id[0], ownerId: owners[id] ?? 'u9', frozen: id === 'a3', deletedAt }
    const isSeen = maySee(auth, name, known)
    const { exists, ...row } = { ...(isSeen ? open : closed)[name][id], ...known }
    for (const [readers, names] of Object.entries(fields)) {
      if (isSeen && mayRead(auth, row, readers)) continue
      for (const [type, field] of Object.entries(names)) {
        row[field] = marked(type, closed[name][id][field], `${name} ${id} ${field}`)
      }
    }
    // These have names that `connectBy` is sent.
    if (!isSeen && name === 'Label') row.name = closed[name][id].name
    if (!isSeen && name === 'Topic') row.name = hiddenTopics[row.level] ?? row.name
    return exists || fixedIds.includes(id) ? [row] : []
  }

  const records = each(Object.keys(model), name => allIds.flatMap(id => rowOf(name, id)))
  const sees = name => row => maySee(auth, name, row)
  keepUnique(records.Brief, sees('Brief'), 'projectId')
  keepUnique(records.Topic, sees('Topic'), 'name')
  keepUnique(records.Label, sees('Label'), 'name', row => `${row.tenant} ${row.name}`)
  for (const project of records.Project.filter(({ id }) => fixedIds.includes(id))) {
    project.topics = fixedIds.filter(id =>
      (sees('Project')(project) && sees('Topic')({ tenant: id[0] }) ? open : closed).linked[project.id].includes(id))
  }
  return records
}

export async function load({ db, restartIds }, records) {
  await db.transaction(async (db) => {
    for (const name of Object.keys(model).toReversed()) {
      await db.delete(name, { where: {} }, model[name].softDelete && { force: true, deleted: 'with' })
    }
    for (const name of Object.keys(model)) {
      for (const row of records[name]) {
        await db.create(name, isDeletedLast(row) ? { ...row, deletedAt: undefined } : row)
      }
    }
    for (const name of Object.keys(model)) if (records[name].some(isDeletedLast)) await db.delete(name, 'x1')
  })
  restartIds()
}

export async function snapshot({ db }) {
  const records = {}
  for (const [name, { softDelete }] of Object.entries(model)) {
    records[name] = (await db.list(name, { sort: 'id', ...softDelete && { deleted: 'with' } })).items
  }
  return records
}

/** The part of a snapshot that the caller may not change, going by the records as they were `before`. */
export function guardedPart(auth, records, before) {
  return each(Object.keys(model), name => before[name].flatMap((old) => {
    const row = records[name].find(({ id }) => id === old.id)
    if (!mayChange(auth, name, old)) return [row]
    // No request sends these a value, so only `$inc` or a PUT that leaves them out could change them.
    const unread = Object.keys(fields)
      .filter(readers => !mayRead(auth, old, readers))
      .flatMap(readers => [fields[readers].number, fields[readers].object])
    // A record that was removed, and perhaps made anew, has no owner.
    const kept = row?.ownerId ? row : old
    return [each(['id', ...unread, ...maySetLevel(auth) ? [] : ['level']], field => kept[field])]
  }))
}
