import { readFileSync } from 'node:fs'
import { defineResource } from '@muffe/hydro/core'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { openApp, openShop, soon } from './page.js'

const Note = defineResource({
  name: 'Note',
  schema: z.object({ id: z.string(), title: z.string(), amount: z.number().optional(), extra: z.json().optional() }),
})

async function exported({ page, press, dialog }, separator = ',') {
  await press('Export')
  await dialog.getByLabel('Separator').selectOption(separator)
  const [download] = await Promise.all([page.waitForEvent('download'), press('Export', dialog)])
  return readFileSync(await download.path(), 'utf8')
}

test('search, filters, the sort and the page are kept in the URL', async () => {
  const { page, press, column, field, dialog } = await openShop()
  await soon(() => column('id')).toHaveLength(50)
  expect(await page.locator('thead').innerText()).not.toContain('supplierCode')
  await press('Last page')
  await soon(() => column('id')).toHaveLength(20)
  await page.reload()
  await page.getByText('Page 3 of 3').waitFor()

  await page.getByLabel('Search').fill('alder')
  await soon(() => column('id')).toHaveLength(12)
  await press('Filter')
  await field('Field').selectOption('price')
  await field('Operator').selectOption('is over')
  await field('Value').fill('330')
  await press('Apply', dialog)
  await press('price')
  await soon(() => column('price')).toEqual(['360', '390'])
  await press('price')
  await page.reload()
  await soon(() => column('price')).toEqual(['390', '360'])
  await page.goBack()
  await soon(() => column('price')).toEqual(['360', '390'])
  await press('Remove the filter on price')
  await soon(() => column('id')).toHaveLength(12)
})

test('each kind of field can be filtered by, also with a provider', async () => {
  const { page, press, column, field, dialog, url } = await openShop()
  const filter = async (name, enter, count) => {
    await press('Filter')
    await field('Field').selectOption(name)
    await enter(field('Value'))
    await press('Apply', dialog)
    await page.getByText(count, { exact: true }).waitFor()
  }
  await filter('status', value => value.selectOption('draft'), '24 records')
  await filter('inStock', value => value.selectOption('false'), '6 records')
  await filter('makerId', value => value.fill('sud').then(() => page.getByRole('option', { name: 'Atelier' }).click()), '2 records')
  await filter('colours', value => value.fill('black'), '2 records')
  await filter('launchedAt', value => value.fill('2025-03-01T00:00'), '1 record')
  expect([await column('id'), await column('launchedAt')]).toEqual([['p067'], ['2025-07-21 11:30:00']])

  await page.goto(`${url}#/data/regions`)
  await filter('name', value => value.fill('South'), '1 record')
  expect(await column('id')).toEqual(['south'])
})

test('related records are links, both ways, also behind a proxy', async () => {
  const { page, column, dialog, field } = await openShop('/', { mount: '/v1' })
  await page.getByRole('link', { name: 'Atelier Sud' }).first().click()
  await soon(() => field('name').inputValue()).toBe('Atelier Sud')
  await dialog.getByRole('link', { name: 'Show as a table' }).click()
  await soon(() => column('makerId')).toEqual(Array(40).fill('Atelier Sud'))
  await page.getByRole('link', { name: 'New record' }).click()
  await dialog.getByText('Atelier Sud').waitFor()
})

test('a related table without ids opens nothing, and the whole table then has its labels', async () => {
  const Shelf = defineResource({
    name: 'Shelf',
    path: 'shelves',
    schema: z.object({ id: z.string(), name: z.string() }),
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'shelfId', select: ['title'] } },
  })
  const Book = defineResource({
    name: 'Book',
    schema: z.object({ id: z.string(), title: z.string(), shelfId: z.string() }),
    relationships: { shelf: { kind: 'belongsTo', target: 'Shelf', foreignKey: 'shelfId' } },
  })
  const fill = async (db) => {
    await db.create('Shelf', { id: 's', name: 'Top' })
    await db.create('Book', { title: 'Emma', shelfId: 's' })
  }
  const hash = '#/data/books?parent=shelves&parentId=s&via=books'
  const { page, url, column } = await openApp({ resources: [Shelf, Book] }, { hash, fill, refusals: [400] })
  await soon(() => column('title')).toEqual(['Emma'])
  expect(await page.locator('tbody :is(a[href], input)').count()).toBe(0)
  await page.goto(`${url}#/data/books`)
  await soon(() => column('shelfId')).toEqual(['Top'])
})

test('the table of a live resource follows changes, also to the related records', async () => {
  const { page, column, db } = await openShop('#/data/products?search=alder+lamp')
  await soon(() => column('price')).toEqual(['20'])
  await db.update('Product', 'p000', { price: 21 })
  await soon(() => column('price')).toEqual(['21'])
  await db.update('Maker', 'm0', { name: 'Southwood' })
  await soon(() => column('makerId')).toEqual(['Southwood'])
  await db.delete('Product', 'p000')
  await page.getByText('No records match').waitFor()
})

test('selected records are deleted after a question, and restored', async () => {
  const { page, press, column, db } = await openShop('#/data/tags')
  for (const id of [2, 3]) await page.getByLabel(`Select ${id}`).check()
  await press('Delete')
  await press('Cancel')
  expect(await db.count('Tag')).toBe(3)
  await press('Delete')
  await press('Delete', page.getByRole('alertdialog', { name: 'Delete 2 records?' }))
  await soon(() => column('label')).toEqual(['Outdoor'])
  await press('Deleted')
  await page.getByLabel('Select 3').check()
  await press('Restore')
  await soon(() => column('label')).toEqual(['Handmade'])
})

test('the export has every record of the query, in its order', async () => {
  const shop = await openShop(`#/data/products?sort=-id&filter=${encodeURIComponent('[["id","$ne","p119"]]')}`)
  const lines = (await exported(shop)).split('\r\n')
  expect(lines).toHaveLength(121)
  expect([lines[0], lines[119]]).toEqual([
    '\uFEFF"id","name","makerId","status","price","inStock","colours","launchedAt","size"',
    '"p000","Alder Lamp","m0","listed",20,true,"[""oak"",""white""]","2025-01-01T09:30:00.250Z","{""width"":40,""height"":75}"',
  ])
})

test('an exported cell is never a formula', async () => {
  const titles = ['=1+1', '+1', '-1+1', '@A1', ' =1', '\t1', '＝1', 'a "b",\nç']
  const fill = async (db) => {
    for (const [id, title] of titles.entries()) await db.create('Note', { id: String(id), title, amount: -1.5 })
  }
  const app = await openApp({ resources: [Note] }, { fill })
  const cells = [...titles.slice(0, -1).map(title => `"'${title}"`), '"a ""b"",\nç"']
  expect((await exported(app)).split('\r\n').slice(1, -1)).toEqual(cells.map((cell, id) => `"${id}",${cell},-1.5,`))
  expect((await exported(app, ';')).split('\r\n')[1]).toBe('"0";"\'=1+1";-1,5;')
})

test('markup in a record shows as text', async () => {
  const markup = '<img src=x onerror=alert(1)><b>/?#&%'
  const fill = db => db.create('Note', { id: markup, title: markup, extra: { markup } })
  const { page, column, dialog, press } = await openApp({ resources: [Note] }, { fill })
  await soon(() => column('title')).toEqual([markup])
  await page.getByRole('link', { name: markup }).click()
  await dialog.getByRole('heading', { name: markup }).waitFor()
  await press('Delete', dialog)
  await page.getByRole('alertdialog', { name: `Delete ${markup}?` }).waitFor()
  expect(await page.locator('img, b').count()).toBe(0)
})

test('a refusal is explained, and links that can\'t be followed show the id', async () => {
  const options = { user: null, refusals: [401], hash: '#/data/makers' }
  const { page, column, url } = await openShop(undefined, { ...options, admin: { access: 'public' } })
  await soon(() => column('regionId')).toEqual(['north', 'south', 'south'])
  await page.goto(`${url}#/data/regions`)
  expect(await page.getByRole('alert').innerText()).toMatch(/may not list Region\s+Sign in to do this/)
})

test('an API that takes a token asks for one', async () => {
  const provider = ({ headers }) => headers.get('authorization') === 'Bearer key' ? { userId: 'ada' } : null
  const options = { resources: [Note], auth: { provider, defaultAccess: 'authenticated' } }
  const { page, press } = await openApp(options, { refusals: [401] })
  await page.getByLabel('Authorization header').fill('Bearer key')
  await press('Continue')
  await page.getByRole('heading', { name: 'No records' }).waitFor()
  expect(await page.getByText(/view as/i).count()).toBe(0)
})

test('the diagram has each resource, and one line for each key or junction', async () => {
  const { page } = await openShop('#/diagram')
  const lines = () => page.locator('g[role=img]').evaluateAll(all => all.map(line => line.ariaLabel))
  await soon(lines).toEqual([
    'One Maker to many Product: maker, products',
    'Many Product to many Tag: tags',
    'One Region to many Maker: region',
    'One Maker to many Maker: parent',
  ])
  await page.getByRole('main').getByRole('link', { name: 'Region' }).click()
  await page.getByRole('table', { name: 'Region' }).waitFor()
})

test('on a phone, the menu leads to each view, and none is wider than the screen', async () => {
  const { page, press, dialog } = await openShop('', { viewport: { width: 360, height: 700 } })
  for (const name of ['Maker', 'Diagram', 'Routes and rules']) {
    await press('Menu')
    await dialog.getByRole('link', { name }).click()
    await page.getByRole('heading', { name, level: 1 }).waitFor()
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360)
  }
})
