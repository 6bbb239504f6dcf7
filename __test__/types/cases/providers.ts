import { defineResource, NotFoundError } from '#hydro'
import { z } from 'zod'

interface Film { id?: string, title: string, studioId?: string, showing: boolean }

const films: Film[] = []
const inferred = [{ id: '1', title: 'Solaris', showing: true }]

declare function narrow<T extends object>(records: T[], fields?: string[]): Partial<T>[]

export const film = defineResource({
  name: 'Film',
  path: 'films',
  schema: z.object({
    id: z.string().optional(),
    title: z.string().min(1),
    studioId: z.string().optional(),
    showing: z.boolean().default(true),
  }),
  filters: ['title', 'studioId', 'showing'],
  pagination: { default: 10, max: 50 },
  relationships: {
    studio: { kind: 'belongsTo', target: 'Studio', foreignKey: 'studioId', writable: { create: 'reference', update: 'reference' } },
  },
  auth: {
    default: 'authenticated',
    operations: { list: 'public', create: { roles: ['editor'] }, update: { policy: 'owns', needsEntity: true } },
  },
  provider: {
    async list(ctx) {
      const { filters, sort, fields, pagination: { offset, itemsPerPage } } = ctx.query
      const found = films.filter(each => !filters.title || each.title.includes(String(filters.title)))
      for (const { field, direction } of [...sort].reverse()) {
        found.sort((a, b) => String(a[field as keyof Film]).localeCompare(String(b[field as keyof Film])) * (direction === 'asc' ? 1 : -1))
      }
      return { items: narrow(found.slice(offset, offset + itemsPerPage), fields), total: found.length }
    },
    async get(ctx) {
      return films.find(each => each.id === ctx.params.id) ?? null
    },
  },
  processor: {
    async create(ctx) {
      const made = { ...ctx.input, id: crypto.randomUUID() }
      inferred.push(made)
      return made
    },
    async update(ctx) {
      return { ...films[0], ...ctx.input, id: ctx.params.id } as Film
    },
    async delete(ctx) {
      if (!ctx.params.id) throw new NotFoundError('No such film')
    },
  },
  customOperations: {
    withdraw: {
      name: 'withdraw',
      method: 'POST',
      scope: 'item',
      path: 'withdraw',
      loadEntity: true,
      input: z.object({ reason: z.string() }),
      output: z.object({ id: z.string().optional(), showing: z.boolean() }),
      async handler(ctx) {
        ctx.entity.showing = false
        return { id: ctx.entity.id, showing: false }
      },
    },
    programme: {
      method: 'POST',
      scope: 'collection',
      input: z.object({ studio: z.string().optional() }).optional(),
      output: z.array(z.object({ title: z.string() })),
      async handler(ctx) {
        return films.filter(each => each.studioId === ctx.input?.studio?.toUpperCase())
      },
    },
  },
})

export const studio = defineResource({
  name: 'Studio',
  schema: z.object({ id: z.string().optional(), films: z.array(z.object({ title: z.string() })).optional() }),
  relationships: {
    films: { kind: 'hasMany', target: 'Film', foreignKey: 'studioId', writable: { create: 'nested', update: false } },
  },
})
