// Two sets of records that differ in all that one caller may not see, and in nothing else.
import * as fc from 'fast-check'
import { mayChange, mayGrade, mayRead, maySee, model, texts } from './app.js'

export const MARKER = 'LEAK'

/** An id starts with its tenant. These are always there, so keys may point to them. */
const fixedIds = ['a1', 'a2', 'a3', 'b1', 'b2', 'p1', 'x1']
/** These may be missing. */
const spareIds = ['a9', 'b9', 'x9']
export const allIds = [...fixedIds, ...spareIds]
export const letters = ['c', 'd', 'e']

/** Keys crowd on the records that requests name most. */
const fixedId = fc.oneof(fc.constantFrom('a1', 'a1', 'b1'), fc.constantFrom(...fixedIds))
const owners = { a1: 'u1', b1: 'u2', x1: 'u1' }
const each = (keys, value) => Object.fromEntries(keys.map(key => [key, value(key)]))

const values = name =>
  fc.record({
    ...each(texts, () => fc.constantFrom(...letters)),
    ...each(model[name].keys ?? [], () => name === 'Placement' ? fixedId : fc.option(fixedId)),
    exists: fc.boolean(),
  })

const dataset = fc.record({
  ...each(Object.keys(model), name => fc.record(each(allIds, () => values(name)))),
  tagged: fc.record(each(fixedIds, () => fc.subarray(fixedIds))),
})

export const datasets = (seed, numRuns) => fc.sample(fc.noBias(dataset), { seed, numRuns })

/** What the caller may see comes from `open`. The rest comes from `closed`, with a marker in its text. */
export function recordsFor(auth, open, closed) {
  const sees = (name, id) => maySee(auth, name, { tenant: id[0] })
  const records = each(Object.keys(model), name =>
    allIds.flatMap((id) => {
      const { exists, ...row } = (sees(name, id) ? open : closed)[name][id]
      Object.assign(row, { id, tenant: id[0], ownerId: owners[id] ?? 'u9', frozen: id === 'a3' })
      for (const field of texts) {
        if (!sees(name, id) || !mayRead(auth, row, field)) {
          row[field] = `${closed[name][id][field]} ${MARKER} ${name} ${id} ${field}`
        }
      }
      return exists || fixedIds.includes(id) ? [row] : []
    }))

  // An author has one profile, and those that the caller sees have the first pick.
  const taken = new Set()
  for (const profile of records.Profile.toSorted(
    (left, right) => sees('Profile', right.id) - sees('Profile', left.id),
  )) {
    if (taken.has(profile.authorId)) profile.authorId = null
    taken.add(profile.authorId)
  }
  for (const book of records.Book.filter(({ id }) => fixedIds.includes(id))) {
    book.tags = fixedIds.filter(tag =>
      (sees('Book', book.id) && sees('Tag', tag) ? open : closed).tagged[book.id].includes(tag))
  }
  return records
}

export async function load({ db, restartIds }, records) {
  for (const name of Object.keys(model).toReversed()) await db.delete(name, { where: {} })
  for (const name of Object.keys(model)) for (const record of records[name]) await db.create(name, record)
  restartIds()
}

export async function snapshot({ db }) {
  const records = {}
  for (const name of Object.keys(model)) {
    records[name] = (await db.list(name, { sort: 'id', ...name === 'Book' && { include: 'tags' } })).items
  }
  return records
}

/** The part of a snapshot that the caller may not change. `others` leaves out the links of deleted records. */
export function guardedPart(auth, records, others) {
  const find = (within, name, id) => within[name].find(record => record.id === id)
  const isClosed = (book, tag) =>
    !(maySee(auth, 'Book', book) && maySee(auth, 'Tag', tag))
    || !(mayChange(auth, 'Book', book) || mayChange(auth, 'Tag', tag))
  const isGone = (name, { id }) => !find(others, name, id) && !id.startsWith('new')
  return {
    ...each(Object.keys(model), name =>
      records[name]
        .filter(row => !mayChange(auth, name, row))
        .map(row => ({ ...row, tags: undefined, rank: undefined }))),
    links: records.Book.flatMap(book =>
      book.tags
        .filter(tag => isClosed(book, tag) && !isGone('Book', book) && !isGone('Tag', tag))
        .map(tag => `${book.id} ${tag.id}`)),
    owned: Object.values(records).flat().filter(row => row.ownerId === 'written'),
    graded: mayGrade(auth)
      ? []
      : Object.values(records)
          .flat()
          .filter(row => row.grade === 'written'),
  }
}
