import { readFileSync } from 'node:fs'
import { defineResource } from '@muffe/hydro/core'
import { createStorage } from 'unstorage'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { openApp, openShop, soon } from './page.js'

const notesOf = field => field.evaluate(input => document.getElementById(input.getAttribute('aria-describedby'))?.innerText)
const tagsOf = async (db, id) => (await db.get('Product', id, { include: ['tags'] })).tags.map(({ label }) => label)

test('a form creates a record, and shows violations beside their fields', async () => {
  const { page, press, field, db } = await openShop('#/data/products?new=1', { refusals: [409, 422] })
  await field('name').fill('x')
  await field('price').fill('cheap')
  await field('size').fill('{')
  await press('Create')
  await soon(() => notesOf(field('size'))).toMatch(/^This is not JSON/)
  await field('size').fill('{ "width": 1 }')
  await press('Create')
  await soon(() => notesOf(field('name'))).toBe('Enter a longer name')
  expect(await notesOf(field('price'))).toMatch(/expected number.*In euros/s)
  expect(await notesOf(field('size'))).toMatch(/^height: /)

  await field('id').fill('new')
  await field('name').fill('Alder Lamp')
  await field('price').fill('9.5')
  await field('size').fill('{ "width": 1, "height": 2 }')
  await field('status').selectOption('listed')
  await field('inStock').click()
  await field('colours').fill('red, dark')
  await field('colours').press('Enter')
  await field('launchedAt').fill('2026-07-01T12:00')
  await field('supplierCode').fill('007')
  for (const [name, typed, label] of [['makerId', 'kiln', 'Kiln & Co'], ['tags', 'sa', 'Sale'], ['tags', 'out', 'Outdoor']]) {
    await field(name).fill(typed)
    await page.getByRole('option', { name: label }).click()
  }
  await press('Create')
  await soon(() => notesOf(field('name'))).toMatch(/taken|already/)
  await field('name').fill('Teak Lamp')
  await press('Create')
  await page.getByText('121 records').waitFor()
  expect(await db.get('Product', 'new')).toEqual({
    id: 'new',
    name: 'Teak Lamp',
    makerId: 'm2',
    status: 'listed',
    price: 9.5,
    inStock: false,
    colours: ['red, dark'],
    launchedAt: new Date('2026-07-01T10:00:00Z'),
    size: { width: 1, height: 2 },
    supplierCode: '007',
  })
  expect(await tagsOf(db, 'new')).toEqual(['Outdoor', 'Sale'])
})

test('an update writes only what was edited, and can clear a field or a link', async () => {
  const { page, press, field, db } = await openShop('#/data/products?record=p000')
  const { size, makerId, ...kept } = await db.get('Product', 'p000')
  await field('size').fill('')
  await press('Remove Northwood')
  await field('tags').click()
  await page.getByRole('option', { name: 'Sale' }).click()
  await press('Save')
  await page.getByText('Saved your changes.').waitFor()
  expect(await db.get('Product', 'p000')).toEqual(kept)
  expect(await tagsOf(db, 'p000')).toEqual(['Outdoor', 'Sale'])
})

test('a provider\'s record is edited too', async () => {
  const { press, field, column } = await openShop('#/data/regions?record=north')
  await field('note').fill('')
  await field('rates').fill('{ "vat": 20 }')
  await press('Save')
  await soon(() => column('rates')).toEqual(['{"vat":20}', '—'])
  expect(await column('note')).toEqual(['null', '—'])
})

test.each([
  ['with an entity tag', 'Product', 'products', 'p000', { price: 1 }],
  ['without one', 'Maker', 'makers', 'm0', { founded: '2000-01-01' }],
])('a record that changed meanwhile gets a warning, %s', async (_, name, path, id, change) => {
  const { page, press, field, db } = await openShop(`#/data/${path}?record=${id}`)
  const edit = async (theirs) => {
    await field('name').fill('Mine')
    await db.update(name, id, theirs)
    await press('Save')
    expect(await page.getByRole('alert').innerText()).toContain(`changed since you opened it: ${Object.keys(theirs)}`)
  }
  await edit({ name: 'Theirs' })
  await press('Load the new version')
  await soon(() => field('name').inputValue()).toBe('Theirs')
  await edit(change)
  expect((await db.get(name, id)).name).toBe('Theirs')
  await press('Save anyway')
  await soon(() => db.get(name, id)).toMatchObject({ name: 'Mine', ...change })
})

test('discarding edits and deleting both ask first, and a refused delete says why', async () => {
  const { page, press, field, dialog, db, url } = await openShop('#/data/makers?record=m0', { refusals: [409] })
  const question = page.getByRole('alertdialog')
  await field('name').fill('Edited')
  await page.keyboard.press('Escape')
  await press('Cancel', question)
  await dialog.getByRole('link', { name: 'Alder Lamp' }).click()
  await press('Cancel', question)
  expect(await field('name').inputValue()).toBe('Edited')
  await press('Delete', dialog)
  await press('Delete', question)
  expect(await dialog.getByRole('alert').innerText()).toMatch(/refer/)

  await page.goto(`${url}#/data/products?record=p001`)
  await press('Discard', question)
  await dialog.getByRole('heading', { name: 'Birch Chair' }).waitFor()
  await press('Delete', dialog)
  await question.waitFor()
  expect(await db.count('Product')).toBe(120)
  await press('Delete', question)
  await page.getByText('119 records').waitFor()
})

test('custom operations run on the collection and on a record', async () => {
  const { page, press, field, dialog } = await openShop('', { refusals: [422] })
  await press('Run')
  await page.getByRole('menuitem', { name: 'tally' }).click()
  await field('status').selectOption('draft')
  await press('Run', dialog)
  expect(JSON.parse(await dialog.locator('pre').innerText())).toEqual({ count: 24 })
  await press('Done')

  await page.getByRole('link', { name: 'p000' }).click()
  await press('Run', dialog)
  await page.getByRole('menuitem', { name: 'discount' }).click()
  await field('percent').fill('90')
  await press('Run', dialog)
  await soon(() => notesOf(field('percent'))).toBe('At most 50')
  await field('percent').fill('25')
  await press('Run', dialog)
  await dialog.getByText('Answered 200').waitFor()
  await press('Done', dialog)
  await soon(() => field('price').inputValue()).toBe('15')
})

test('a record is found, opened, edited and saved by keyboard alone', async () => {
  const { page, column, field, db } = await openShop()
  const { keyboard } = page
  const focused = () => page.evaluate(() => document.activeElement.textContent)
  await soon(() => column('id')).toHaveLength(50)
  await keyboard.type('/birch chair')
  await soon(() => column('id')).toEqual(['p001'])
  for (let left = ' chair'.length; left > 0; left--) await keyboard.press('Backspace')
  await soon(() => column('id')).toHaveLength(12)
  for (let tabs = 0; tabs < 20 && await focused() !== 'p001'; tabs++) await keyboard.press('Tab')
  await keyboard.press('ArrowDown')
  await keyboard.press('Enter')
  await field('name').waitFor()

  await keyboard.press('ControlOrMeta+a')
  await keyboard.type('Typed')
  for (const key of ['Tab', 'Tab']) await keyboard.press(key)
  await keyboard.type('north')
  await page.locator('[role=option][data-highlighted]', { hasText: 'Northwood' }).waitFor()
  await keyboard.press('Enter')
  await keyboard.press('ControlOrMeta+Enter')
  await soon(() => db.get('Product', 'p011')).toMatchObject({ name: 'Typed', makerId: 'm0' })
  await soon(() => column('id')).toHaveLength(11)

  await page.getByRole('link', { name: 'p021' }).press('Enter')
  await field('name').waitFor()
  await keyboard.press('Escape')
  await soon(focused).toBe('p021')
})

test('a file is uploaded with a new record, downloaded, refused and removed', async () => {
  const Album = defineResource({
    name: 'Album',
    schema: z.object({ id: z.string(), title: z.string() }),
    files: { cover: { types: ['image/*'], maxBytes: 1000 } },
    auth: { default: 'authenticated' },
  })
  const png = Buffer.from('iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==', 'base64')
  const options = { hash: '#/data/albums?new=1', refusals: [415] }
  const app = { resources: [Album], storage: createStorage() }
  const { page, press, field, dialog, column, db } = await openApp(app, options)
  const choose = (name, buffer) => dialog.locator('[type=file]').setInputFiles({ name, mimeType: 'text/plain', buffer })

  await field('id').fill('a1')
  await field('title').fill('Blue')
  await choose('large.png', Buffer.alloc(1001))
  await dialog.getByText('large.png is larger than 1 kB.').waitFor()
  await choose('<b>.png', png)
  await press('Create')
  await soon(() => column('cover')).toEqual(['<b>.png'])
  const [download] = await Promise.all([page.waitForEvent('download'), press('<b>.png')])
  expect(readFileSync(await download.path())).toEqual(png)

  await page.getByRole('link', { name: 'a1' }).click()
  await soon(() => dialog.locator('img').evaluate(image => image.naturalWidth)).toBe(1)
  await field('title').fill('Green')
  await choose('notes.png', Buffer.from('Only text'))
  await press('Save')
  expect(await field('cover').getByRole('alert').innerText()).toContain('text/plain')
  expect(await db.get('Album', 'a1')).toMatchObject({ title: 'Green', cover: { name: '<b>.png' } })
  await press('Remove', dialog)
  await press('Save')
  await soon(() => db.get('Album', 'a1')).toEqual({ id: 'a1', title: 'Green' })
})
