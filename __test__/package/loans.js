import { expect } from 'vitest'

/** Takes a server with `STORED_RESOURCE` through each kind of request and answer. */
export async function expectToServeLoans(server) {
  const created = await server.send('POST', '/api/loans', { reader: 'Élan' })
  expect(created.status, server.output).toBe(201)
  const { id } = await created.json()

  const list = await server.fetch(`/api/loans?reader=${encodeURIComponent('Élan')}`)
  expect([list.headers.get('x-total-count'), await list.json()]).toEqual(['1', [{ id, reader: 'Élan' }]])
  expect(await (await server.send('PATCH', `/api/loans/${id}`, { reader: 1 })).json()).toMatchObject({
    status: 422,
    violations: [{ propertyPath: '/reader' }],
  })
  expect((await server.fetch(`/api/loans/${id}`, { method: 'DELETE' })).status).toBe(204)

  const page = await (await server.fetch('/api/_docs')).text()
  const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)[1], `${server.origin}/api/_docs`))
  expect((await script.text()).includes('@scalar/api-reference')).toBe(true)
}
