// The app of cost.test.js.
import { z } from 'zod'

const line = z.object({ sku: z.string().refine(sku => sku !== '?'), count: z.int() })
const project = { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId' }
const tags = { kind: 'belongsToMany', target: 'Tag', through: 'task_tags', foreignKey: 'taskId', targetKey: 'tagId' }
const task = z.object({ id: z.int(), projectId: z.int() })

export const resources = [
  { name: 'Order', schema: z.object({ id: z.int(), lines: z.array(line) }), bulk: true },
  { name: 'Project', schema: z.object({ id: z.int(), text: z.string().optional(), data: z.any().optional() }), bulk: true, etag: true },
  { name: 'Sheet', schema: z.object({ id: z.int(), data: z.array(z.object({ a: z.int().default(0), b: z.string().default('b'), c: z.boolean().default(true) })) }) },
  { name: 'Tag', schema: z.object({ id: z.int() }) },
  { name: 'Task', schema: task, relationships: { project, tags }, bulk: true },
  { name: 'Hooked', path: 'hooked', schema: task, relationships: { project }, bulk: true, hooks: { afterRead() {} } },
  {
    name: 'Watched',
    path: 'watched',
    schema: z.object({ id: z.int(), data: z.any(), secret: z.string().optional() }),
    hidden: ['secret'],
    etag: true,
    middlewares: ctx => void ctx.action.params,
    hooks: { afterCreate() {}, afterUpdate() {}, afterRead() {} },
  },
]
