// The access report of `hydro check`. Each mistake is followed by what the report says to write.
import { expect, test } from 'vitest'
import { createApp } from '../support/apps.js'
import { hydro } from './support.js'

const admin = '{ roles: [\'admin\'] }'
const resource = (name, options, shape = '') => `{ name: '${name}', schema: z.object({ id: z.int(), ${shape} }), ${options} }`
const linked = (name, target, [foreignKey, targetKey], writable, through = 'links') =>
  `relationships: { ${name}: { kind: 'belongsToMany', target: '${target}', through: '${through}', foreignKey: '${foreignKey}', targetKey: '${targetKey}', writable: { update: ${writable} } } }`
const team = through => resource('Team', `auth: { operations: { update: ${admin} } }, ${linked('members', 'User', ['teamId', 'userId'], '\'reference\'', through)}`)

test.each([
  [
    /User: "role" is hidden, but/,
    more => [resource('User', `hidden: ['role'], ${more}`, 'role: z.string()')],
    ['readOnly: [\'role\']', `auth: { fields: { role: { write: ${admin} } } }`, 'auth: { fields: { role: { write: \'public\' } } }', 'endpoints: { update: false }'],
  ],
  [
    /Note: "list" shows records/,
    more => [resource('Note', `auth: { operations: { get: { roles: ['admin', 'staff'] }, ${more} } }`)],
    [`list: ${admin}`, 'list: \'deny\''],
  ],
  [
    /Note: "list" shows records.*auth.scope/s,
    more => [resource('Note', `auth: { ${more || 'operations: { get: ({ entity }) => entity.id === 1 }'} }`)],
    ['scope: () => ({ id: 1 })'],
  ],
  [
    /Task: Its parent Project has a scope.*'project.ownerId'/s,
    more => [
      resource('Project', 'auth: { scope: () => false }'),
      resource('Task', `relationships: { project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId' } }, ${more}`, 'projectId: z.int()'),
    ],
    ['auth: { scope: () => true }', 'auth: { default: \'deny\' }'],
  ],
  [
    /Post: "publish" has no rule of its own.*publish: \{ roles: \['admin'\] \}/s,
    more => [resource('Post', `customOperations: { publish: { loadEntity: true, handler() {} }, peek: { scope: 'item', method: 'GET', handler() {} } }, auth: { operations: { update: ${admin}, ${more} } }`)],
    [`publish: ${admin}`, 'publish: \'authenticated\''],
  ],
  [
    /Team: Changing "members".*may update a User changes the same links through "teams"/,
    more => [team(), resource('User', linked('teams', 'Team', ['userId', 'teamId'], more || '\'reference\''))],
    ['false'],
  ],
  [
    /Team: Changing "members".*"create" of its junction Member/,
    more => [team('Member'), resource('User', ''), resource('Member', more, 'teamId: z.int(), userId: z.int()')],
    ['endpoints: { create: false, update: false, delete: false }', `auth: { default: ${admin} }`],
  ],
])('%s', async (finding, resources, remedies) => {
  async function check(more) {
    const app = `import { z } from 'zod'\nexport default { auth: { defaultAccess: 'authenticated' }, resources: [${resources(more)}] }`
    const { stdout } = await hydro(createApp({ 'app.mjs': app }), 'check', '--app', 'app.mjs')
    return stdout.slice(stdout.indexOf('Access:')).trim()
  }
  const report = await check('')
  expect(report).toMatch(finding)
  expect(report.match(/^ {2}- /gm)).toHaveLength(1)
  for (const remedy of remedies) expect(await check(remedy), remedy).toBe('')
})
