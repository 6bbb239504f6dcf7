// A help desk. Each user sees their own tickets and the public notes, and staff see everything.
import { defineResource } from '@muffe/hydro/core'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'

const isStaff = auth => auth?.roles?.includes('staff') ?? false

/** `more` has further keys for the definition of a ticket. */
export function deskResources(more = {}) {
  return [
    defineResource({
      name: 'Ticket',
      schema: z.object({
        id: z.int(),
        subject: z.string().min(1),
        ownerId: z.string(),
        state: z.enum(['new', 'open', 'closed']).default('new'),
        value: z.number().optional(),
        urgent: z.boolean().default(false),
        due: z.date().optional(),
        labels: z.array(z.string()).default([]),
        place: z.object({ city: z.string() }).optional(),
        secret: z.string().optional(),
      }),
      hidden: ['secret'],
      computed: { noteCount: { count: 'notes' } },
      filters: ['subject', 'state', 'value', 'urgent', 'due', 'labels', 'place.city', 'noteCount', 'notes.text', 'tags', 'tags.name'],
      search: ['subject'],
      aggregate: true,
      bulk: true,
      etag: true,
      upsert: true,
      relationships: {
        notes: { kind: 'hasMany', target: 'Note', foreignKey: 'ticketId' },
        tags: { kind: 'belongsToMany', target: 'Tag', through: 'Tagging', foreignKey: 'ticketId', targetKey: 'tagId' },
      },
      auth: {
        default: 'authenticated',
        operations: { delete: { roles: ['staff'] } },
        scope: ({ auth }) => isStaff(auth) || { ownerId: auth.userId },
      },
      ...more,
    }),
    defineResource({
      name: 'Note',
      schema: z.object({ id: z.int(), ticketId: z.int(), text: z.string(), internal: z.boolean().default(false) }),
      relationships: { ticket: { kind: 'belongsTo', target: 'Ticket', foreignKey: 'ticketId', onDelete: 'cascade' } },
      auth: { default: 'authenticated', scope: ({ auth }) => isStaff(auth) || { internal: false } },
    }),
    defineResource({ name: 'Tag', schema: z.object({ id: z.int(), name: z.string() }), auth: { default: 'authenticated' } }),
    defineResource({
      name: 'Tagging',
      schema: z.object({ id: z.int(), ticketId: z.int(), tagId: z.int(), internal: z.boolean().default(false) }),
      auth: { default: 'authenticated', scope: ({ auth }) => isStaff(auth) || { internal: false } },
    }),
  ]
}

/** Twelve tickets, the odd ones Ann's and the even ones Bob's. Ticket n has n % 4 notes, the first of them internal. */
export async function openDesk(database, more, options) {
  const url = await database?.create() ?? ':memory:'
  const api = serve({ resources: deskResources(more), auth: { provider: headerAuth }, database: { url }, ...options })
  const { db } = api
  await db.transaction(async () => {
    for (const name of ['bug', 'bill']) await db.tags.create({ name })
    for (let n = 1; n <= 12; n++) {
      await db.tickets.create({
        subject: `Ticket ${n}`,
        ownerId: n % 2 ? 'ann' : 'bob',
        state: ['new', 'open', 'closed'][n % 3],
        value: n % 5 ? n / 2 : undefined,
        urgent: n % 4 === 1,
        due: n % 7 ? new Date(Date.UTC(2024, n - 1, n)) : undefined,
        labels: ['a', 'b', 'c'].slice(0, n % 4),
        place: n % 3 ? { city: n < 6 ? 'Oslo' : 'Rome' } : undefined,
        secret: `s${n}`,
        notes: Array.from({ length: n % 4 }, (_, at) => ({ text: `note ${at}`, internal: at === 0 })),
      })
      await db.taggings.create({ ticketId: n, tagId: n % 3 ? 1 : 2, internal: n % 5 === 0 })
    }
  })
  return api
}

export const ann = { userId: 'ann' }
export const staff = { userId: 'sam', roles: ['staff'] }
export const idsOf = ({ items }) => items.map(({ id }) => id)
