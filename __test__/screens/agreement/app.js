// Shops and their items, related in every way, and the same random records on each database.
import { defineResource } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { z } from 'zod'
import { serve } from '../../store/app.js'
import { pick, types } from './values.js'

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))

const scalars = {
  label: 'text',
  units: 'integer',
  price: 'number',
  ratio: 'inexact',
  serial: 'bigint',
  flag: 'boolean',
  day: 'day',
  at: 'time',
  when: 'date',
}
/** The older records are stored before the schema has these. */
const defaults = { tier: 'B', level: 2, open: true }
const defaulted = { tier: 'text', level: 'integer', open: 'boolean' }
const shape = {
  ...scalars,
  name: 'insensitive',
  info: { ...scalars, ...defaulted, words: 'list', place: { level: 'integer', zone: { label: 'text' } } },
}

const flatten = (shape, prefix = '') => Object.entries(shape).flatMap(([key, type]) =>
  typeof type === 'string' ? [[prefix + key, type]] : flatten(type, `${prefix}${key}.`))
/** The type of each field and path inside JSON. Shops and items have the same. */
export const fields = Object.fromEntries(flatten(shape))

const link = kind => (target, foreignKey, more) => ({ kind, target, foreignKey, ...more })
const [belongsTo, hasOne, hasMany, belongsToMany] = ['belongsTo', 'hasOne', 'hasMany', 'belongsToMany'].map(link)
// This lets a parent be soft-deleted while its children stay.
const kept = { onDelete: 'setNull' }
export const relationships = {
  Shop: {
    parent: belongsTo('Shop', 'parentId', kept),
    items: hasMany('Item', 'shopId'),
    mascot: hasOne('Item', 'mascotOfId'),
    picks: belongsToMany('Item', 'shopId', { through: 'picks', targetKey: 'itemId' }),
    stocked: belongsToMany('Item', 'shopId', { through: 'Stock', targetKey: 'itemId' }),
  },
  Item: {
    shop: belongsTo('Shop', 'shopId', kept),
    mascotOf: belongsTo('Shop', 'mascotOfId', kept),
    pickers: belongsToMany('Shop', 'itemId', { through: 'picks', targetKey: 'shopId', writable: { update: 'reference' } }),
    stockists: belongsToMany('Shop', 'itemId', { through: 'Stock', targetKey: 'shopId' }),
  },
}
export const urls = { Shop: '/shops', Item: '/items' }
export const isToOne = ({ kind }) => kind === 'belongsTo' || kind === 'hasOne'

function schemaOf(shape, isOld) {
  const known = Object.entries(shape).filter(([key]) => !(isOld && key in defaults))
  return z.object(mapValues(Object.fromEntries(known), (type, key) => {
    const schema = typeof type === 'string' ? types[type].schema : schemaOf(type, isOld)
    return key in defaults ? schema.nullable().default(defaults[key]) : schema.nullish()
  }))
}

function resources(model, isOld) {
  const key = z.int().nullish()
  const common = { softDelete: 'deletedAt', pagination: { default: 100, max: 100 } }
  const own = { id: z.int(), deletedAt: z.date().optional() }
  const keys = { Shop: { parentId: key }, Item: { shopId: key, mascotOfId: key } }
  return [
    ...Object.keys(urls).map(name => defineResource({
      name,
      schema: schemaOf(shape, isOld).extend({ ...own, ...keys[name] }),
      relationships: relationships[name],
      indexes: name === 'Item' ? ['name', ['shopId', 'at']] : [],
      ...common,
      ...!isOld && {
        computed: mapValues(model.rollups[name], ({ fn, relationship, field, where }) =>
          ({ [fn]: field ? `${relationship}.${field}` : relationship, ...where && { where } })),
        filters: Object.keys(model.paths[name]),
        sortable: Object.keys(model.paths[name]).filter(path => model.paths[name][path] !== 'list'),
        search: ['name', 'info.label'],
        insensitive: ['name'],
        aggregate: true,
      },
    })),
    defineResource({
      name: 'Stock',
      schema: z.object({ ...own, shopId: key, itemId: key }),
      relationships: { shop: belongsTo('Shop', 'shopId', kept), item: belongsTo('Item', 'itemId', kept) },
      ...common,
    }),
  ]
}

const rarely = fc.nat(5).map(number => number === 0)
const maybe = value => fc.option(value, { freq: 7 })
const valuesOf = shape => fc.record(mapValues(shape, type =>
  fc.option(maybe(typeof type === 'string' ? types[type].values : valuesOf(type)), { freq: 7, nil: undefined })))

/** A record as it reads back. An old one has the default wherever it has the object around it. */
function withDefaults(shape, record, isOld) {
  return record && mapValues(shape, (type, key) => {
    if (typeof type !== 'string') return withDefaults(type, record[key], isOld)
    return key in defaults && (isOld || record[key] === undefined) ? defaults[key] : record[key]
  })
}

function toStore(shape, record, isOld) {
  const sent = Object.keys(shape).filter(key => record[key] !== undefined && !(isOld && key in defaults))
  return Object.fromEntries(sent.map((key) => {
    const [type, value] = [shape[key], record[key]]
    if (value === null) return [key, null]
    return [key, typeof type === 'string' ? types[type].stored(value) : toStore(type, value, isOld)]
  }))
}

const SHOPS = 24
const ITEMS = 70
// The last shops and items are left with nothing related.
const shopId = fc.integer({ min: 1, max: SHOPS - 3 })
const itemId = fc.integer({ min: 1, max: ITEMS - 10 })

/** The rows of each resource, as `{ values, keys, isOld, isDeleted }`. */
export async function drawRows(seed) {
  async function draw(offset, numRuns, keys, values = valuesOf(shape)) {
    const row = fc.record({ values, keys: fc.record(keys), isDeleted: rarely })
    const rows = await fc.sample(row, { seed: seed + offset, numRuns, unbiased: true })
    return rows.map((row, index) => ({ ...row, keys: { ...row.keys, id: index + 1 }, isOld: index < numRuns / 3 }))
  }

  const Shop = await draw(0, SHOPS, { parentId: maybe(shopId) })
  for (const { keys } of Shop) keys.parentId = keys.parentId % keys.id || null

  const Item = await draw(1000, ITEMS, {
    shopId: maybe(shopId),
    mascotOfId: fc.option(shopId, { freq: 2 }),
    pickers: fc.uniqueArray(shopId, { maxLength: 3 }),
  })
  // A shop may have had deleted mascots before its present one.
  const taken = new Set()
  for (const { keys, isDeleted } of Item) {
    if (taken.has(keys.mascotOfId)) keys.mascotOfId = null
    if (!isDeleted) taken.add(keys.mascotOfId)
  }

  const Stock = await draw(2000, 110, { shopId, itemId }, pick([{}]))
  // Each fourth link repeats the one before it.
  for (let index = 3; index < Stock.length; index += 4) Stock[index].keys = { ...Stock[index - 1].keys, id: index + 1 }
  return { Shop, Item, Stock }
}

export const recordOf = ({ values, keys, isOld }) => ({ ...withDefaults(shape, values, isOld), ...keys })

export async function startStore(database, model, rows) {
  const url = await database.create()

  async function startWithRows(isOld) {
    const app = await serve(url, resources(model, isOld))
    for (const name of Object.keys(urls)) {
      for (const { keys, values } of rows[name].filter(row => row.isOld === isOld)) {
        await app.db.create(name, { id: keys.id, ...toStore(shape, values, isOld) })
      }
    }
    return app
  }

  await (await startWithRows(true)).hydro.close()
  const app = await startWithRows(false)
  await app.db.transaction(async (db) => {
    for (const { keys } of rows.Stock) await db.create('Stock', keys)
    for (const { keys: { id, ...keys } } of rows.Shop) await db.update('Shop', id, keys)
    // Each is deleted in its turn, which frees its place as a mascot.
    for (const { keys: { id, ...keys }, isDeleted } of rows.Item) {
      await db.update('Item', id, keys)
      if (isDeleted) await db.delete('Item', id)
    }
    for (const name of ['Stock', 'Shop']) {
      for (const { keys } of rows[name].filter(row => row.isDeleted)) await db.delete(name, keys.id)
    }
  })
  return { ...app, name: database.name }
}
