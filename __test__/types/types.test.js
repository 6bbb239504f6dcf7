import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createHydro } from '@muffe/hydro/core'
import { expect, test, vi } from 'vitest'
import { attempt, BUILD_TIMEOUT, createApp, NITRO, ROOT, succeed } from '../support/apps.js'
import { largeApp } from './large-app.js'
import { largeServer } from './large-server.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const CASES = join(ROOT, '__test__/types/cases')
const tsc = (folder, ...flags) => attempt(folder, [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false', ...flags])
const project = files => createApp({
  'tsconfig.json': JSON.stringify({ extends: join(CASES, 'tsconfig.json') }),
  'same.ts': readFileSync(join(CASES, 'same.ts')),
  ...files,
})

// `server` registers its resources, which types `db` for a whole program. `cases` shows a program that registers none.
test.each(['cases', 'server'])('in %s, what should compile does, and what must not doesn\'t', async (folder) => {
  const { code, output } = await tsc(join(CASES, '..', folder))
  expect(code, output).toBe(0)
})

test('an error names the mistake and the choices', async () => {
  const { output } = await tsc(project({
    'library.ts': readFileSync(join(CASES, 'library.ts')),
    'mistakes.ts': `import type { Client } from '@muffe/hydro/client'
      import type * as library from './library'
      declare const api: Client<typeof library>
      api.books.list({ fields: ['titel'] })
      api.books.list({ sort: '-yeer' })
      api.books.list({ include: ['autor'] })
      api.books.list({ where: { availabel: true } })
      api.books.create({ title: 'Dune', authorId: 'a1', genre: [] })
      api.authors.list({ search: 'Frank' })`,
  }))
  const errors = output.trim().split(/\n(?=\S)/)
  expect(errors).toEqual(['"title"', '"-year"', '"author"', '\'available\'', '\'genres\'', 'search fields']
    .map(choice => expect.stringMatching(new RegExp(`(?:Did you mean (?:to write )?'?|Needs<")${choice}`))))
  expect(output).not.toContain('Zod')
})

test('an error in a call of db names the mistake', async () => {
  const { output } = await tsc(project({
    'library.ts': readFileSync(join(CASES, 'library.ts')),
    'mistakes.ts': `import { useHydro } from '#hydro'
      import type { author, book } from './library'
      declare module '#hydro' { interface HydroResources { books: typeof book, authors: typeof author } }
      const { db } = useHydro()
      db.boks.list()
      db.books.list({ where: { titel: 'Dune' } })
      db.books.list({ include: ['autor'] })
      db.books.list({ include: 'author.boks' })
      db.books.create({ title: 'Dune', authorId: 'a1', genre: [] })`,
  }))
  expect(output.trim().split(/\n(?=\S)/)).toEqual(
    ['mean \'books\'', 'write \'title\'', 'NoSuchName<"autor">', 'NoSuchName<"boks">', 'write \'genres\'']
      .map(hint => expect.stringContaining(hint)),
  )
})

test('the types give a resource the same default path as the engine', async () => {
  const names = `Book BookReview APIKey OAuth2Token Http2Server User2FA line_item order-line URL Books Category Day Key
    Money Valley Address Status Bus Campus Alias Atlas Canvas Box Batch Wish Quiz Buzz Person SalesPerson People Child
    Man Woman Human Chairman Hero Potato Photo Video Echo Shelf Leaf Roof Proof Knife Life Thief Chief Analysis Axis
    Index Matrix Appendix Criterion Datum Data Medium Media Schema Curriculum Cactus Radius Alumnus Alga Menu Mouse
    House Foot Tooth Ox Fox Sheep Fish Goldfish Series News Species Staff Equipment Information Software Mail Email
    Audio Feedback Settings Analytics Japanese Cheese Area Idea Pizza Program Team Gas Iris Soliloquy Company`.split(/\s+/)
  const checks = []
  for (const name of names) {
    const hydro = createHydro({ resources: [{ name, provider: { list: () => [] } }] })
    const { paths } = await (await hydro.fetch(new Request('http://localhost/api/_openapi.json'))).json()
    const path = Object.keys(paths)[0].split('/').at(-1)
    checks.push(`export const p${checks.length}: keyof Client<{ name: '${name}' }> = '${path}'`)
  }
  const { code, output } = await tsc(project({
    'paths.ts': `import type { Client } from '@muffe/hydro/client'\n${checks.join('\n')}`,
  }))
  expect(code, output).toBe(0)
})

test('50 related resources stay within a budget of type instantiations', async () => {
  const { code, output } = await tsc(project(largeApp(50)), '--extendedDiagnostics')
  expect(code, output).toBe(0)
  expect(Number(output.match(/Instantiations:\s+(\d+)/)[1])).toBeLessThan(1_500_000)
})

test('a Nitro app gets the types of 50 resources whose functions return calls on each other', async () => {
  const resource = (head, keys, tail = '') => `import { defineResource } from '#hydro'
    import { z } from 'zod'
    ${head} defineResource({ ${keys}, schema: z.object({ id: z.int() }) })${tail}`
  const app = createApp({
    ...largeServer(50),
    'server/resources/a.ts': resource('export default', 'name: \'Person\''),
    'server/resources/b.ts': resource('const PATH = \'/shop/goods/\' as const\nconst b =', 'name: \'B\', path: PATH', '\nexport { b as default }'),
    'server/resources/c.ts': resource('const wrap = <T>(d: T) => d\nexport default wrap(', 'name: `Cat`', ') satisfies object'),
    'server/resources/d.ts': 'import { defineResource } from \'#hydro\'\nexport default defineResource<{ id: 5 }>({ name: \'Dog\' })',
    'server/resources/e.ts': resource('export default', 'name: \'Counter\', path: \'count\''),
    'server/resources/fox.ts': resource('import { names } from \'../names\'\nexport default', 'name: names.fox'),
    'server/resources/misnamed.ts': resource('import { names } from \'../names\'\nexport default', 'name: names.owl'),
    'server/names.ts': 'export const names = { fox: \'Fox\', owl: \'Owl\' } as const',
    'server/routes/index.ts': `import { useHydro } from '#hydro'
      export default defineEventHandler(async (event) => {
        const { db, as } = useHydro()
        const records = [db.people.get(1), db['shop/goods'].get(1), db.cats.get(1), db.dogs.get(5), db.foxes.get(1), as(event).count.get(1)]
        const ids: (number | undefined)[] = (await Promise.all(records)).map(record => record?.id)
        // @ts-expect-error the path that the file's name suggests is not the resource's
        await db.misnameds.get(1)
        // @ts-expect-error only part 7 has it
        await db['part8-items'].count({ own7: 1 })
        return [ids, await db.count('Counter')]
      })`,
  })
  await succeed(attempt(app, [NITRO, 'prepare']))
  const { code, output } = await tsc(app, '--extendedDiagnostics')
  expect(code, output).toBe(0)
  expect(Number(output.match(/Instantiations:\s+(\d+)/)[1])).toBeLessThan(600_000)
})
