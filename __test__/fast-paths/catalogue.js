// One app in two forms. The second has a function that does nothing at every stage, so it can take no short cut.
import { createHydro } from '@muffe/hydro/core'
import { z } from 'zod'
import { client, headerAuth } from '../support/api.js'

const resources = [
  {
    name: 'Land',
    schema: z.object({ id: z.string(), name: z.string().optional(), motto: z.string().optional() }),
    bulk: true,
  },
  {
    name: 'Maker',
    schema: z.object({ id: z.int(), name: z.string(), token: z.string(), landId: z.string().nullable() }),
    hidden: ['token'],
    bulk: true,
    relationships: {
      land: { kind: 'belongsTo', target: 'Land', foreignKey: 'landId' },
      wares: { kind: 'hasMany', target: 'Ware', foreignKey: 'makerId' },
    },
  },
  {
    name: 'Ware',
    schema: z.object({
      'note': z.string().optional(),
      'id': z.int(),
      'it\'s "odd"?': z.string().nullable(),
      'count': z.int().nullish(),
      'price': z.number(),
      'cost': z.number().optional(),
      'sold': z.boolean().default(false),
      'day': z.iso.date().optional(),
      'at': z.iso.datetime({ offset: true }).nullable(),
      'since': z.date().optional(),
      'tags': z.array(z.string()),
      'spec': z.object({ token: z.json(), seen: z.date().optional() }).optional(),
      'makerId': z.int().optional(),
    }),
    auth: { fields: { cost: { read: { roles: ['buyer'] } } } },
    bulk: true,
    relationships: {
      maker: { kind: 'belongsTo', target: 'Maker', foreignKey: 'makerId' },
      brand: { kind: 'belongsTo', target: 'Maker', foreignKey: 'makerId', select: ['name'] },
    },
  },
]

const nothing = () => {}

const watched = resource => ({
  ...resource,
  middlewares: [(_ctx, next) => next()],
  hooks: { beforeCreate: nothing, beforeList: nothing, beforeRead: nothing, afterRead: nothing, afterList: nothing },
  auth: { ...resource.auth, default: () => true, scope: () => ({ id: { $exists: true } }) },
})

function app(resources, url) {
  const auth = { provider: headerAuth, defaultAccess: 'public' }
  return client(createHydro({ resources, auth, dialects: ['rest', 'actions'], database: { url } }))
}

export const fastApp = url => app(resources, url)
export const generalApp = url => app(resources.map(watched), url)
