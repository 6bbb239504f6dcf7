// A real NuxtHub app, whose own Drizzle database holds both the resources and better-auth's users.
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { attempt, BUILD_TIMEOUT, build, copyApp, ROOT, serveOutput, succeed } from '../support/apps.js'

test('a NuxtHub app serves its tables to the users who sign in', { timeout: BUILD_TIMEOUT }, async () => {
  const app = copyApp('__test__/drizzle/app')
  // NuxtHub needs the app's own package.json, and from there the checkout is no longer found by its name.
  mkdirSync(join(app, 'node_modules/@muffe'), { recursive: true })
  symlinkSync(ROOT, join(app, 'node_modules/@muffe/hydro'), 'junction')
  const kit = [join(ROOT, 'node_modules/drizzle-kit/bin.cjs'), 'generate', '--dialect=sqlite', '--casing=snake_case']
  await succeed(attempt(app, [...kit, '--schema=server/db/schema.ts', '--out=server/db/migrations/sqlite']))
  const server = await serveOutput(await build(app), { BETTER_AUTH_SECRET: crypto.randomUUID() })

  async function signUp(name) {
    const user = { name, email: `${name}@example.com`, password: 'a long password' }
    const response = await server.send('POST', '/api/auth/sign-up/email', user, { origin: server.origin })
    expect(response.status, server.output).toBe(200)
    return { cookie: response.headers.getSetCookie().map(cookie => cookie.split(';')[0]).join('; ') }
  }
  const [ann, bob] = [await signUp('ann'), await signUp('bob')]
  const post = (body, caller) => server.send('POST', '/api/notes', body, caller)

  expect((await post({ title: 'Élan' })).status).toBe(401)
  expect([(await post({ title: 'Élan' }, ann)).status, (await post({ title: 'Elbow' }, ann)).status]).toEqual([201, 201])
  expect(await (await post({ title: 'Élan' }, ann)).json()).toMatchObject({ status: 409, violations: [{ code: 'taken' }] })
  const path = '/api/notes?title[startsWith]=él&owner.name=ann&include=owner&fields=title'
  expect(await server.json(path, { headers: ann })).toEqual([{ title: 'Élan', owner: { id: expect.any(String), name: 'ann' } }])
  expect(await server.json(path, { headers: bob })).toEqual([])
})
