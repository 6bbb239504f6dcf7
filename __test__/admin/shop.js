// An app with one of each thing that the data browser shows.
import { applyQuery, ConflictError, defineResource } from '@muffe/hydro/core'
import { z } from 'zod'

export function shopResources() {
  const regions = [{ id: 'north', name: 'North', note: 'Cold', rates: { vat: 25, toll: 2 } }, { id: 'south', name: 'South' }]
  const region = id => regions.find(each => each.id === id)
  return [
    defineResource({
      name: 'Product',
      schema: z.object({
        id: z.string(),
        name: z.string().min(2, 'Enter a longer name'),
        makerId: z.string().optional(),
        status: z.enum(['draft', 'listed', 'retired']).default('draft'),
        price: z.number().describe('In euros, with tax.'),
        inStock: z.boolean().default(true),
        colours: z.array(z.string()).default([]),
        launchedAt: z.date().optional(),
        size: z.object({ width: z.number(), height: z.number() }).optional(),
        supplierCode: z.string().optional(),
      }),
      hidden: ['supplierCode'],
      unique: ['name'],
      search: ['name'],
      etag: true,
      live: true,
      relationships: {
        maker: { kind: 'belongsTo', target: 'Maker', foreignKey: 'makerId' },
        tags: {
          kind: 'belongsToMany',
          target: 'Tag',
          through: 'product_tags',
          foreignKey: 'productId',
          targetKey: 'tagId',
          writable: { create: 'reference', update: 'reference' },
        },
      },
      customOperations: {
        discount: {
          description: 'Lowers the price.',
          scope: 'item',
          loadEntity: true,
          input: z.object({ percent: z.int().max(50, 'At most 50') }),
          handler({ db, entity, input }) {
            if (entity.status === 'retired') throw new ConflictError('It is no longer sold.')
            return db.update('Product', entity.id, { price: entity.price * (100 - input.percent) / 100 })
          },
        },
        tally: {
          method: 'GET',
          scope: 'collection',
          input: z.object({ status: z.enum(['draft', 'listed', 'retired']) }),
          handler: async ({ db, input }) => ({ count: await db.count('Product', input) }),
        },
      },
    }),
    defineResource({
      name: 'Maker',
      schema: z.object({
        id: z.string(),
        name: z.string(),
        founded: z.iso.date().optional(),
        regionId: z.string().optional(),
        parentId: z.string().optional(),
      }),
      computed: { productCount: { count: 'products' } },
      relationships: {
        products: { kind: 'hasMany', target: 'Product', foreignKey: 'makerId' },
        region: { kind: 'belongsTo', target: 'Region', foreignKey: 'regionId' },
        parent: { kind: 'belongsTo', target: 'Maker', foreignKey: 'parentId' },
      },
    }),
    defineResource({
      name: 'Tag',
      schema: z.object({ id: z.int(), label: z.string(), deletedAt: z.date().optional() }),
      softDelete: 'deletedAt',
    }),
    defineResource({
      name: 'Region',
      schema: z.object({
        id: z.string(),
        name: z.string(),
        note: z.string().optional(),
        rates: z.record(z.string(), z.number()).optional(),
      }),
      filters: ['name'],
      auth: { default: 'authenticated' },
      provider: { list: ({ query }) => applyQuery(regions, query), get: ({ params }) => region(params.id) },
      processor: { update: ({ params, input }) => Object.assign(region(params.id), input) },
    }),
  ]
}

const GOODS = ['Lamp', 'Chair', 'Desk', 'Shelf', 'Stool', 'Mirror', 'Bench', 'Rug', 'Vase', 'Clock', 'Tray', 'Hook']
const LINES = ['Alder', 'Birch', 'Cedar', 'Dune', 'Ember', 'Fjord', 'Grove', 'Heath', 'Isle', 'Juniper']

/** 120 products, which is more than one answer holds. */
export async function fillShop(db) {
  for (const [index, name] of ['Northwood', 'Atelier Sud', 'Kiln & Co'].entries()) {
    await db.create('Maker', { id: `m${index}`, name, founded: `19${60 + index * 9}-05-01`, regionId: index ? 'south' : 'north' })
  }
  for (const label of ['Outdoor', 'Handmade', 'Sale']) await db.create('Tag', { label })
  for (let index = 0; index < 120; index++) {
    await db.create('Product', {
      id: `p${String(index).padStart(3, '0')}`,
      name: `${LINES[index % 10]} ${GOODS[(index + Math.floor(index / 60)) % 12]}`,
      makerId: `m${index % 3}`,
      status: ['listed', 'listed', 'draft', 'listed', 'retired'][index % 5],
      price: 20 + index * 37 % 400,
      inStock: index % 4 !== 3,
      colours: ['oak', 'white', 'black'].slice(index % 3, 2 + index % 2),
      launchedAt: new Date(Date.UTC(2025, 0, 1 + index * 3, 9, 30, 0, 250)),
      ...index % 2 === 0 && { size: { width: 40 + index, height: 75 } },
      supplierCode: 'secret',
      tags: index === 0 ? [1] : [],
    })
  }
}
