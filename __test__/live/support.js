import { expect, onTestFinished } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'

export const soon = (read, message) => expect.poll(read, { timeout: 20_000, interval: 10, message })
export const SSE = { accept: 'text/event-stream' }

/** Collects the events of a response. `latest(key)` is the last one for a query. */
export function collect(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
  const stream = {
    response,
    text: '',
    events: [],
    hasEnded: false,
    of: key => stream.events.filter(event => event.key === key),
    latest: key => stream.of(key).at(-1),
    close: () => reader.cancel().catch(() => {}),
  }
  async function read() {
    let rest = ''
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      stream.text += chunk.value
      const blocks = (rest + chunk.value).split('\n\n')
      rest = blocks.pop()
      for (const block of blocks) {
        const data = /^event: result\ndata: (.*)$/s.exec(block)?.[1]
        if (data) stream.events.push(JSON.parse(data))
      }
    }
  }
  read().catch(() => {}).finally(() => stream.hasEnded = true)
  onTestFinished(stream.close)
  return stream
}

export function liveRequest(queries, user, more) {
  return {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...user && { 'x-user': user } },
    body: JSON.stringify({ queries, ...more }),
  }
}

/** One stream on which each URL is its own key, or the value of one. Resolves once each has its first answer. */
export async function watch({ hydro }, urls, user) {
  const queries = Array.isArray(urls) ? Object.fromEntries(urls.map(url => [url, url])) : urls
  const stream = collect(await hydro.fetch(new Request('http://localhost/api/_live', liveRequest(queries, user))))
  await soon(() => Object.keys(queries).every(stream.latest)).toBe(true)
  return stream
}

export const told = ({ status, body, total }) => ({ status, body, total })

/** What an event for this URL should say now. */
export async function current(api, url, user) {
  const { status, body, headers } = await api.as(user).get(url)
  return { status, body, total: headers['x-total-count'] && Number(headers['x-total-count']) }
}

export async function expectCurrent(api, stream, urls, user) {
  for (const url of urls) {
    await soon(() => told(stream.latest(url)), url).toEqual(await current(api, url, user))
  }
}

const ownOrg = ({ auth }) => ({ org: auth.userId })

/** Projects, tasks, notes and tags. A user's id is their organisation. `more` adds to the resources, by name. */
export function board(more = {}) {
  const id = z.int()
  return [
    {
      name: 'Project',
      schema: z.object({ id, org: z.string(), name: z.string() }),
      relationships: { tasks: { kind: 'hasMany', target: 'Task', foreignKey: 'projectId' } },
      computed: { open: { count: 'tasks', where: { done: false } } },
      auth: { default: 'authenticated', scope: ownOrg },
    },
    {
      name: 'Task',
      schema: z.object({
        id,
        projectId: id,
        title: z.string(),
        done: z.boolean().default(false),
        points: z.int().default(1),
        secret: z.string().optional(),
      }),
      hidden: ['secret'],
      filters: ['id', 'done', 'title', 'points', 'projectId', 'project.name', 'tags.name'],
      sortable: ['id', 'points', 'project.name'],
      aggregate: true,
      bulk: true,
      relationships: {
        project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId', onDelete: 'cascade' },
        notes: { kind: 'hasMany', target: 'Note', foreignKey: 'taskId' },
        tags: {
          kind: 'belongsToMany',
          target: 'Tag',
          through: 'task_tags',
          foreignKey: 'taskId',
          targetKey: 'tagId',
          writable: { update: 'reference' },
        },
      },
      auth: { default: 'authenticated', scope: ({ auth }) => ({ 'project.org': auth.userId }) },
    },
    {
      name: 'Note',
      schema: z.object({ id, org: z.string(), taskId: id.nullable().default(null), text: z.string() }),
      relationships: { task: { kind: 'belongsTo', target: 'Task', foreignKey: 'taskId', onDelete: 'cascade' } },
      auth: { default: 'authenticated', scope: ownOrg },
    },
    {
      name: 'Tag',
      schema: z.object({ id, name: z.string(), deletedAt: z.date().optional() }),
      softDelete: 'deletedAt',
      auth: { default: 'public' },
    },
  ].map(resource => ({ ...resource, live: true, ...more[resource.name] }))
}

export function openBoard(url = ':memory:', more, options) {
  return serve({ resources: board(more), database: { url }, auth: { provider: headerAuth }, ...options })
}

/**
 * Resolves once every live query that earlier writes woke has been answered: a later write has then come through the
 * same queue, more than once.
 */
export async function drain(writer, watcher = writer) {
  const { id } = await writer.db.tags.create({ name: 'drain' })
  const stream = await watch(watcher, { tag: `/tags/${id}` })
  for (const name of ['first', 'second', 'third']) {
    await writer.db.tags.update(id, { name })
    await soon(() => stream.latest('tag').body.name).toBe(name)
  }
  await stream.close()
}
