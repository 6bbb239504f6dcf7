// Saving a form changes nothing but what the user changed, also within a field.
import { readFileSync } from 'node:fs'
import { defineResource } from '@muffe/hydro/core'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { openApp, soon } from './page.js'

const time = z.iso.datetime({ offset: true, local: true })
const links = { kind: 'belongsToMany', target: 'Tag', foreignKey: 'noteId', targetKey: 'tagId', writable: { create: 'reference', update: 'reference' } }
const resources = [
  defineResource({
    name: 'Note',
    schema: z.looseObject({
      id: z.string(),
      text: z.string(),
      day: z.iso.date(),
      at: z.date(),
      zoned: time,
      local: time,
      words: z.array(z.string().nullable()),
    }).partial(),
    relationships: { tags: { ...links, through: 'note_tags' }, marks: { ...links, through: 'note_marks', select: ['name'] } },
    pagination: { max: 2, default: 2 },
  }),
  defineResource({
    name: 'Tag',
    schema: z.object({ id: z.string(), name: z.string(), deletedAt: z.date().optional() }),
    softDelete: 'deletedAt',
    auth: { scope: () => ({ name: { $ne: 'private' } }) },
  }),
]

const openNote = (fill, hash = '#/data/notes?record=n') => openApp({ resources }, { hash, fill })

async function save({ page }) {
  await page.keyboard.press('ControlOrMeta+Enter')
  await page.getByText('Saved your changes.').waitFor()
}

test('an edit keeps line ends, the rest of a time, and the nulls of a list', async () => {
  const app = await openNote(db => db.create('Note', {
    id: 'n',
    text: 'one\r\ntwo\nthree\r\nfour',
    // In Berlin, this is the second 02:30 of that night.
    at: new Date('2025-10-26T01:30:00.123Z'),
    zoned: '2024-01-02T03:04:05.678901+05:30',
    // Berlin's clocks skipped this hour.
    local: '2024-03-31T02:30:10',
    words: ['a', null],
  }))
  const { page, field, db } = app
  const replace = async (name, old, typed) => field(name).fill((await field(name).inputValue()).replace(old, typed))
  await replace('text', 'four', 'four\nfive')
  await replace('at', '02:30', '02:45')
  await replace('zoned', '2024', '2023')
  await replace('local', ':10', ':20')
  await replace('words', '"a"', '"b"')
  await save(app)
  expect(await db.get('Note', 'n')).toEqual({
    id: 'n',
    text: 'one\r\ntwo\nthree\r\nfour\r\nfive',
    at: new Date('2025-10-26T01:45:00.123Z'),
    zoned: '2023-01-02T03:04:05.678901+05:30',
    local: '2024-03-31T02:30:20',
    words: ['b', null],
  })

  await page.getByRole('link', { name: 'n', exact: true }).click()
  await field('at').fill('2025-07-01T12:00')
  await field('zoned').fill('2025-07-01T12:00')
  await page.keyboard.press('ControlOrMeta+Enter')
  await soon(() => db.get('Note', 'n')).toMatchObject({ at: new Date('2025-07-01T10:00:00Z'), zoned: '2025-07-01T15:30:00.000000+05:30' })
})

test('a date that lacks a part isn\'t saved as no date', async () => {
  const app = await openNote(db => db.create('Note', { id: 'n', day: '2024-03-15' }))
  const { page, field, press, db } = app
  await field('day').press('Backspace')
  await press('Save')
  await soon(() => field('day').evaluate(input => input === document.activeElement)).toBe(true)
  await page.keyboard.type('04')
  await save(app)
  expect((await db.get('Note', 'n')).day).toBe('2024-04-15')
})

test('adding a link keeps the others: odd, unseen, deleted, and made meanwhile', async () => {
  const ids = ['/tags/plain', 'a/b%20', 'deleted', 'private']
  const { page, field, press, dialog, db } = await openNote(async (db) => {
    for (const id of [...ids, 'plain', 'mine', 'theirs']) await db.create('Tag', { id, name: id })
    await db.create('Note', { id: 'n' })
    for (const id of ids) await db.sql`insert into note_tags ("noteId", "tagId") values ('n', ${id})`
    await db.sql`insert into note_marks ("noteId", "tagId") values ('n', 'plain')`
    await db.delete('Tag', 'deleted')
  })
  // Without their ids, these links can only be shown.
  await dialog.getByRole('region', { name: 'marks' }).getByText('plain').waitFor()
  expect(await dialog.getByRole('link', { name: 'plain', exact: true }).count()).toBe(0)

  await field('tags').fill('x')
  for (let repeats = 0; repeats < 3; repeats++) await page.keyboard.down('Backspace')
  await page.keyboard.up('Backspace')
  await field('tags').fill('mine')
  await page.getByRole('option', { name: 'mine', exact: true }).click()
  await soon(() => field('tags').evaluate(input => input === document.activeElement)).toBe(true)
  await db.sql`insert into note_tags ("noteId", "tagId") values ('n', 'theirs')`
  await page.keyboard.press('ControlOrMeta+Enter')
  await press('Save anyway')
  await page.getByText('Saved your changes.').waitFor()
  expect((await db.sql`select "tagId" from note_tags`).map(({ tagId }) => tagId).sort()).toEqual([...ids, 'mine', 'theirs'].sort())
})

test('clearing a provider\'s field keeps the nulls in an edited object', async () => {
  let record = { id: 'a', note: 'old', settings: { kept: null, inner: { kept: null, size: 1 }, dropped: 1 } }
  const Device = defineResource({
    name: 'Device',
    schema: z.object({ id: z.string(), note: z.string().optional(), settings: z.record(z.string(), z.any()) }),
    provider: { list: () => [record], get: () => record },
    processor: { update: ({ input }) => (record = { ...record, ...input }) },
  })
  const app = await openApp({ resources: [Device] }, { hash: '#/data/devices?record=a' })
  const settings = { kept: null, inner: { kept: null, size: 2 } }
  await app.field('note').fill('')
  await app.field('settings').fill(JSON.stringify({ ...settings, added: null }))
  await app.press('Save')
  await app.dialog.getByText('Save one change, and then the other.').waitFor()
  await app.field('settings').fill(JSON.stringify(settings))
  await save(app)
  expect(record).toEqual({ id: 'a', note: null, settings })
})

test('the export has a key that only a late record has', async () => {
  const { page, press, dialog } = await openNote(async (db) => {
    for (const id of ['a', 'b', 'c']) await db.create('Note', { id, ...id === 'c' && { late: 1 } })
  }, '#/data/notes?sort=id')
  await press('Export')
  const [download] = await Promise.all([page.waitForEvent('download'), press('Export', dialog)])
  expect(readFileSync(await download.path(), 'utf8').split('\r\n')).toEqual([
    '\uFEFF"id","text","day","at","zoned","local","words","late"',
    '"a",,,,,,,',
    '"b",,,,,,,',
    '"c",,,,,,,1',
    '',
  ])
})
