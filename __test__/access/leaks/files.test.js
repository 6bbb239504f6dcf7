// The leak test of ../leaks.test.js, for files. Two apps differ only in the files that the caller may not read.
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { formWith, png, serveFiles } from '../../files/support.js'
import { databases } from '../../support/databases.js'
import { MARKER } from './data.js'

const owns = ({ auth, entity }) => auth?.userId === entity.owner
const resources = [{
  name: 'Paper',
  schema: z.object({
    id: z.string(),
    team: z.string(),
    owner: z.string(),
    isDraft: z.boolean(),
    parentId: z.string().optional(),
    deletedAt: z.date().optional(),
  }),
  files: { scan: {}, review: {}, receipt: {} },
  relationships: { parent: { kind: 'belongsTo', target: 'Paper', foreignKey: 'parentId', onDelete: 'setNull' } },
  softDelete: 'deletedAt',
  aggregate: true,
  etag: true,
  auth: {
    scope: () => ({ team: 'red' }),
    operations: { get: ctx => !ctx.entity.isDraft || owns(ctx), list: { roles: ['editor'] }, update: owns, delete: 'deny' },
    fields: { review: { read: { roles: ['editor'] }, write: { roles: ['editor'] } }, receipt: { read: owns } },
  },
}]
const FIELDS = Object.keys(resources[0].files)
const papers = [
  { id: 'own', team: 'red', owner: 'ann', isDraft: true, parentId: 'foreign' },
  { id: 'published', team: 'red', owner: 'bob', isDraft: false, parentId: 'draft' },
  { id: 'draft', team: 'red', owner: 'cy', isDraft: true, parentId: 'own' },
  { id: 'foreign', team: 'blue', owner: 'ann', isDraft: false },
  { id: 'deleted', team: 'red', owner: 'ann', isDraft: false },
]
const callers = { anonymous: {}, ann: { 'x-user': 'ann' }, bob: { 'x-user': 'bob:editor' } }

const isReachable = ({ id, team }) => team === 'red' && id !== 'deleted'
/** An editor's list shows drafts. */
const mayRead = (caller, paper, field) => isReachable(paper) && (!paper.isDraft || paper.owner === caller || caller === 'bob')
  && { scan: true, review: caller === 'bob', receipt: paper.owner === caller }[field]
const mayWrite = (caller, paper, field) => isReachable(paper) && paper.owner === caller && (field !== 'review' || caller === 'bob')

/** With `hasSecrets`, every file that the caller may not read exists. Without, none does. */
async function startApp(url, caller, hasSecrets) {
  const open = serveFiles({ url, resources: resources.map(({ auth: _, ...rest }) => rest) })
  for (const { parentId: _, ...paper } of papers) await open.db.create('Paper', paper)
  for (const paper of papers) {
    await open.db.update('Paper', paper.id, { parentId: paper.parentId ?? null })
    for (const field of FIELDS) {
      const label = mayRead(caller, paper, field) ? 'open' : hasSecrets && MARKER
      if (label) await open.upload(`/papers/${paper.id}/${field}?name=${label}`, png(label))
    }
  }
  await open.db.update('Paper', 'deleted', { deletedAt: new Date(0) })
  return serveFiles({ url, resources, storage: open.storage })
}

const path = fc.constantFrom(...papers.map(({ id }) => id), 'own', 'published', 'none').map(id => `/papers/${id}`)
const field = fc.constantFrom(...FIELDS)
const conditions = fc.constantFrom({}, {}, { range: 'bytes=16-' }, { range: 'bytes=999-' }, { 'if-none-match': '*' })
const requests = {
  download: (api, as, { path, field, conditions }) => api.download(`${path}/${field}`, { ...as, ...conditions }),
  head: (api, as, { path, field }) => api.head(`${path}/${field}`, undefined, as),
  upload: (api, as, { path, field }) => api.upload(`${path}/${field}?include=parent`, png('mine'), as),
  form: (api, as, { path, field }) => api.upload(`${path}/${field}`, formWith([png('mine'), 'mine']), as),
  remove: (api, as, { path, field }) => api.delete(`${path}/${field}`, undefined, as),
  patch: (api, as, { path, field }) => api.patch(path, { [field]: null }, as),
  get: (api, as, { path, field }) => api.get(`${path}?fields=${field}.name,parent.${field}`, undefined, as),
  filter: (api, as, { field }) => api.get(`/papers?filter={"${field}":null}`, undefined, as),
  sort: (api, as, { field }) => api.get(`/papers?sort=-${field}.size`, undefined, as),
  aggregate: (api, as, { field }) => api.get(`/papers/_aggregate?groupBy=${field}.name`, undefined, as),
}
const request = fc.record({ kind: fc.constantFrom('download', ...Object.keys(requests)), path, field, conditions })

/** Keys are random, and so is every tag that depends on one. */
const learned = ({ status, headers, text, bytes }) =>
  JSON.stringify([status, headers, text ?? String(bytes)]).replaceAll(/[\da-f.]{32,}/g, 'random')

async function guardedFiles(api, caller) {
  const { items } = await api.db.list('Paper', { deleted: 'with' })
  return items.flatMap(paper => FIELDS.filter(field => !mayWrite(caller, paper, field)).map(field => paper[field]))
}

test.each(databases)('no forbidden file is sent, told of or written on $name', { timeout: 0 }, async (database) => {
  const served = new Set()
  for (const [caller, as] of Object.entries(callers)) {
    const apps = []
    for (const hasSecrets of [true, false]) apps.push(await startApp(await database.create(), caller, hasSecrets))
    const before = await guardedFiles(apps[0], caller)
    const numRuns = 120 * Number(process.env.RUNS ?? 1)
    for (const each of await fc.sample(request, { seed: Number(process.env.SEED ?? 5), numRuns, unbiased: true })) {
      const answers = await Promise.all(apps.map(api => requests[each.kind](api, as, each)))
      const about = `As ${caller}: ${JSON.stringify(each)}`
      expect(learned(answers[0]), about).not.toContain(MARKER)
      expect(learned(answers[0]), about).toBe(learned(answers[1]))
      expect(answers[0].status, about).toBeLessThan(500)
      if (answers[0].status < 300) served.add(each.kind)
    }
    expect(await guardedFiles(apps[0], caller)).toEqual(before)
  }
  // Requests that are all refused would prove nothing.
  expect(Object.keys(requests).filter(kind => !served.has(kind))).toEqual([])
})
