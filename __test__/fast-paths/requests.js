// Random records and requests for the catalogue.
import * as fc from 'fast-check'

const orNull = value => fc.option(value, { freq: 3 })
const some = names => fc.shuffledSubarray(names, { minLength: 1, maxLength: Math.min(3, names.length) }).map(String)

const letter = fc.constantFrom(...'aZ7 ,"\'\\/\n\t\b\f\x01\x1F\x7Fé\u2028😀{}?')
const text = fc.string({ unit: letter, maxLength: 6 })
const time = fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true })
  .map(date => date.toISOString())

const number = fc.double({ noNaN: true, noDefaultInfinity: true })

const LANDS = ['a', 'A', '7', 'é"']
const MAKERS = 4

const ware = fc.record({
  'note': text,
  'it\'s "odd"?': orNull(text),
  'count': orNull(fc.maxSafeInteger()),
  'price': number,
  'cost': number,
  'sold': fc.boolean(),
  'day': time.map(iso => iso.slice(0, 10)),
  'at': orNull(fc.oneof(time, time.map(iso => `${iso.slice(0, 19)}+02:00`))),
  'since': time,
  'tags': fc.array(text, { maxLength: 2 }),
  'spec': fc.record({ token: fc.oneof(text, number), seen: time }),
  'makerId': fc.integer({ min: 1, max: MAKERS }),
}, { requiredKeys: ['it\'s "odd"?', 'price', 'at', 'tags'] })

const land = id => fc.record({ id: fc.constant(id), name: text, motto: text }, { requiredKeys: ['id'] })
const maker = fc.record({ name: text, token: text, landId: orNull(fc.constantFrom(...LANDS)) })

/** Bulk creates that fill an empty catalogue. */
export const filling = fc.tuple(
  fc.tuple(...LANDS.map(land)),
  fc.array(maker, { minLength: MAKERS, maxLength: MAKERS }),
  fc.array(ware, { minLength: 5, maxLength: 12 }),
).map(bodies => ['/lands', '/makers', '/wares'].map((path, at) => ({ method: 'post', path, body: bodies[at] })))

const keys = ['note', 'id', 'count', 'price', 'cost', 'since', 'spec', 'maker', 'maker.name', 'maker.token', 'nope']
const query = members => fc.record(members, { requiredKeys: [] }).map(query => `?${new URLSearchParams(query)}`)
const wareShape = {
  include: some(['maker', 'maker', 'maker', 'brand', 'maker.land', 'maker.land.motto', 'maker.wares']),
  fields: some(keys),
  except: some(keys),
}
const warePage = query({
  ...wareShape,
  sort: some(['-price', 'note', '-since', 'at', 'sold']),
  page: fc.integer({ min: 1, max: 3 }),
  itemsPerPage: fc.integer({ min: 1, max: 6 }),
  sold: fc.boolean(),
})
const id = fc.oneof(fc.integer({ min: 0, max: 6 }), fc.constantFrom('01', '1.0', 'x', '%20', '%zz'))

const joined = (...parts) => fc.tuple(...parts.map(part => typeof part === 'string' ? fc.constant(part) : part))
  .map(parts => parts.join(''))
const sent = (method, path, body = fc.constant(undefined)) =>
  fc.record({ method: fc.constant(method), path, body, user: fc.constantFrom(undefined, 'u1', 'u2:buyer') })

export const request = fc.oneof(
  { weight: 6, arbitrary: sent('get', joined(fc.constantFrom('/wares', '/wares:list', '/makers/2/wares'), warePage)) },
  sent('get', joined('/makers', query({ include: some(['land', 'wares']), fields: some(['token', 'name']) }))),
  sent('get', joined('/lands', query({ fields: some(['name', 'motto']), except: some(['id', 'name']) }))),
  sent('get', joined('/wares/', id, fc.oneof(fc.constant(''), query(wareShape)))),
  sent('post', joined('/wares'), fc.oneof(ware, fc.array(ware, { maxLength: 3 }), fc.constant({ price: 'x' }))),
  sent('patch', joined('/wares/', id), ware),
  sent('delete', joined('/wares/', id)),
)
