import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createHydro } from '@muffe/hydro/core'
import { expect, test, vi } from 'vitest'
import { attempt, BUILD_TIMEOUT, createApp, ROOT } from '../support/apps.js'
import { largeApp } from './large-app.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const CASES = join(ROOT, '__test__/types/cases')
const tsc = (folder, ...flags) => attempt(folder, [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false', ...flags])
const project = files => createApp({
  'tsconfig.json': JSON.stringify({ extends: join(CASES, 'tsconfig.json') }),
  'same.ts': readFileSync(join(CASES, 'same.ts')),
  ...files,
})

test('what should compile does, and what must not doesn\'t', async () => {
  const { code, output } = await tsc(CASES)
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
