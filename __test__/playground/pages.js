import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest'
import { LAUNCH_MS, launchBrowser } from '../support/browser.js'

const PATIENCE = 30_000
const soon = read => expect.poll(read, { timeout: PATIENCE })

/** The playground's pages. Each test has a new library and a new visitor, and fails on any error or warning. */
export function testPages(serve) {
  let browser, app, page, faults

  beforeAll(async () => {
    browser = await launchBrowser()
  }, LAUNCH_MS)
  afterAll(() => browser?.close())

  beforeEach(async () => {
    faults = []
    app = await serve()
    page = await browser.newPage({ baseURL: app.origin, viewport: { width: 1400, height: 900 } })
    page.setDefaultTimeout(PATIENCE)
    page.on('console', message => ['error', 'warning'].includes(message.type()) && faults.push(message.text()))
    page.on('pageerror', error => faults.push(error.message))
    await page.route(url => url.origin !== app.origin, (route) => {
      faults.push(`A request to ${route.request().url()}`)
      return route.abort()
    })
  }, 120_000)

  afterEach(async () => {
    await page.close()
    await app.stop()
    expect(faults).toEqual([])
  }, 120_000)

  async function open(path) {
    await page.goto(path)
    await page.waitForFunction(() => window.useNuxtApp?.().isHydrating === false)
  }

  /** Chromium logs every 4xx, so a test that asks for one takes that line out. */
  async function expectRefusal(status) {
    const isIt = fault => fault.startsWith(`Failed to load resource: the server responded with a status of ${status}`)
    await soon(() => faults.some(isIt)).toBe(true)
    faults.splice(faults.findIndex(isIt), 1)
  }

  const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click()
  const titles = () => page.getByRole('article').getByRole('heading').allInnerTexts()
  const card = name => page.getByRole('article', { name })

  async function signIn(role) {
    await press(`Sign in as ${role}`)
    await page.getByText(`Signed in as ${role}`).waitFor()
  }

  test('a librarian uploads a cover, and sees its progress', async () => {
    await open('/')
    await signIn('librarian')
    const picker = card('Dracula').getByLabel('Add cover')
    await picker.setInputFiles({ name: 'notes.png', mimeType: 'image/png', buffer: Buffer.from('Only words') })
    await card('Dracula').getByRole('alert').getByText('takes image/*').waitFor()
    await expectRefusal(415)

    // A picture may have anything after its end. On a slow line, the padding makes the upload take a while.
    const picture = await page.screenshot({ clip: { x: 0, y: 0, width: 80, height: 120 } })
    const session = await page.context().newCDPSession(page)
    await session.send('Network.emulateNetworkConditions', { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 400_000 })
    await card('Dracula').evaluate((article) => {
      window.shown = []
      new MutationObserver(() => window.shown.push(article.querySelector('progress')?.value)).observe(article, { subtree: true, attributes: true })
    })
    await picker.setInputFiles({ name: 'Bram’s.png', mimeType: 'image/png', buffer: Buffer.concat([picture, Buffer.alloc(1_000_000)]) })
    await soon(() => card('Dracula').getByRole('img', { name: 'Cover of Dracula' }).evaluate(image => image.naturalWidth)).toBe(80)
    expect(await page.evaluate(() => window.shown.some(part => part > 0 && part < 1))).toBe(true)
    expect((await app.json('/api/books?title=Dracula'))[0].cover).toMatchObject({ name: 'Bram’s.png', size: picture.length + 1_000_000 })
  })

  test('the charts count the books, and show a loan', async () => {
    const rows = async name => (await page.getByRole('region', { name }).getByRole('row').allInnerTexts())
      .map(text => text.replace(/\s+/g, ' ').trim())
    const total = texts => texts.reduce((sum, text) => sum + Number(text.split(' ').at(-1)), 0)
    await open('/charts')
    const { headers } = await app.fetch('/api/books?available=false')
    expect([total(await rows('Books by genre')), total(await rows('country'))]).toEqual([26, 26])
    expect(await rows('Loans')).toContain(`On loan ${headers.get('x-total-count')}`)
    expect(await rows('most books')).toContain('H. G. Wells 3')
  })

  test('two windows show each other\'s check-outs', async () => {
    await open('/')
    await signIn('member')
    const first = page
    page = await browser.newPage({ baseURL: app.origin })
    await open('/')
    await signIn('librarian')
    const second = page
    page = first
    const free = page.getByRole('article').filter({ hasText: 'On the shelf' })
    const [one, other] = await free.getByRole('heading').allInnerTexts()
    const cardIn = (window, name) => window.getByRole('article', { name, exact: true })

    await press('Check out', cardIn(first, one))
    await soon(() => cardIn(second, one).innerText()).toMatch(/On loan\s+Return/)
    await press('Check out', cardIn(second, other))
    // A member isn't told who has the book, and so can't return it.
    await soon(() => cardIn(first, other).innerText()).toMatch(/On loan(?!\s+Return| to you)/)
    await second.close()
  })

  test('the catalogue comes rendered, and isn\'t fetched again', async () => {
    const calls = []
    page.on('request', request => request.url().includes('/api/books') && calls.push(request.url()))
    await open('/')
    expect(await titles()).toHaveLength(9)
    expect(await card('Dracula').innerText()).toMatch(/Bram Stoker\s+1897 · Gothic\s+On loan/)
    expect(calls).toEqual([])
  })

  test('a visitor sorts, pages, filters and searches', async () => {
    await open('/')
    await page.getByLabel('Order').selectOption('Oldest first')
    await soon(async () => (await titles()).slice(0, 2)).toEqual(['Pride and Prejudice', 'Emma'])
    await press('Next')
    await press('Next')
    await soon(async () => (await titles()).at(-1)).toBe('The Age of Innocence')
    expect(await page.getByRole('status').innerText()).toBe('26 books · page 3 of 3')

    await page.getByLabel('Genre').selectOption('Gothic')
    await soon(titles).toEqual(['Frankenstein', 'The Picture of Dorian Gray', 'Dracula'])
    await page.getByLabel('On the shelf').check()
    await soon(titles).toEqual(['Frankenstein', 'The Picture of Dorian Gray'])
    await page.getByLabel('Search').pressSequentially('wilde')
    await soon(titles).toEqual(['The Picture of Dorian Gray'])
    await page.getByLabel('Search').fill('verne')
    await page.getByText('No book matches').waitFor()
  })

  test('a visitor adds an author with books, and sees each error beside its field', async () => {
    const book = number => page.getByRole('group', { name: `Book ${number}` })
    const errorOf = field => field.evaluate(input => input.ariaDescribedByElements?.[0].textContent)
    await open('/')
    await page.getByRole('link', { name: 'Add an author' }).click()
    await page.getByLabel('Country code').fill('USA')
    await book(1).getByLabel('Title').fill('Moby-Dick')
    await book(1).getByLabel('Genre').selectOption('Adventure')
    await press('Add a book')
    await book(2).getByLabel('Year').fill('soon')
    await press('Save')
    await expectRefusal(422)
    const fields = [page.getByLabel('Name'), page.getByLabel('Country code'), book(1).getByLabel('Title')]
    fields.push(book(2).getByLabel('Title'), book(2).getByLabel('Year'))
    await soon(() => Promise.all(fields.map(errorOf)))
      .toEqual(['Enter a name', 'Enter two capital letters, such as US', undefined, 'Enter a title', 'Enter a year'])
    expect(await app.json('/api/books?title=Moby-Dick')).toEqual([])

    for (const [index, text] of ['Herman Melville', 'US', 'Moby-Dick', 'Typee', '1846'].entries()) await fields[index].fill(text)
    await press('Save')
    await page.getByRole('heading', { name: 'Herman Melville' }).waitFor()
    expect(await titles()).toEqual(['Moby-Dick', 'Typee'])
    await open(page.url())
    expect(await page.getByRole('main').innerText()).toMatch(/US · 2 books[^]*Adventure[^]*1846/)
  })

  test('a member signs in, checks a book out, and finds the loan after a reload', async () => {
    await open('/')
    await press('Check out', card('Frankenstein'))
    await card('Frankenstein').getByText('Sign in to borrow').waitFor()
    await signIn('member')
    await press('Check out', card('Frankenstein'))
    await card('Frankenstein').getByText('On loan to you').waitFor()

    await open('/')
    expect(await card('Dracula').getByRole('button').count()).toBe(0)
    await press('Return', card('Frankenstein'))
    await card('Frankenstein').getByText('On the shelf').waitFor()
  })

  test('a librarian may return any loan, until they sign out', async () => {
    await app.send('POST', '/api/books/1/checkout', { userId: 'demo-user' })
    await open('/')
    const returns = () => page.getByRole('button', { name: 'Return' }).count()
    await signIn('librarian')
    await soon(returns).toBe(3)
    await press('Return', card('Frankenstein'))
    await soon(returns).toBe(2)
    await press('Sign out')
    await soon(returns).toBe(0)
  })

  test('a book that another reader has just taken says so', async () => {
    // The news of that loan must not arrive before the click.
    await page.route('**/api/_live', () => {})
    await open('/')
    await signIn('member')
    await page.waitForFunction(() => Object.values(window.useNuxtApp()._asyncData).every(read => read.status.value !== 'pending'))
    await app.send('POST', '/api/books/1/checkout', { userId: 'demo-user' })
    await press('Check out', card('Frankenstein'))
    await card('Frankenstein').getByText('Frankenstein is already on loan.').waitFor()
    await expectRefusal(409)
  })

  test('each stop of the tour gets the answer that it promises', async () => {
    const stops = {
      'Filter, sort and page': /200 OK\s+X-Total-Count: 3[^]*Edith Wharton/,
      'Search and include': /200 OK[^]*H\. G\. Wells[^]*Science fiction/,
      'Cursors': /200 OK[^]*Emma[^]*200 OK[^]*Persuasion/,
      'Write by reference': /201 Created[^]*"authorId": "a5"/,
      'Nested writes': /201 Created[^]*"bookCount": 1[^]*Moby-Dick/,
      'Problem details': /422[^]*\/books\/0\/title/,
      'An operation on a record': /200 OK[^]*"available": false[^]*200 OK[^]*"available": true/,
      'An operation on the collection': /200 OK[^]*Mark Twain/,
      'Access rules': /401 Unauthorized/,
      'Entity tags': /200 OK[^]*304 Not Modified/,
      'Bulk writes': /201 Created[^]*Mansfield Park/,
    }
    async function send(name, answer) {
      const stop = page.getByRole('region', { name })
      await press('Send', stop)
      await soon(() => stop.innerText()).toMatch(answer)
    }
    await open('/tour')
    expect(await page.getByRole('heading', { level: 2 }).allInnerTexts()).toEqual(Object.keys(stops))
    for (const [name, answer] of Object.entries(stops)) await send(name, answer)
    await expectRefusal(422)
    await expectRefusal(401)

    await signIn('librarian')
    await send('Access rules', /200 OK/)
  })

  test('the API docs send a request', async () => {
    await page.goto('/api/_docs#tag/genre/GET/api/genres')
    await page.getByRole('button', { name: /^Test Request\s*\(get \/api\/genres\)/ }).click()
    const answer = page.waitForResponse(response => new URL(response.url()).pathname === '/api/genres')
    await page.getByRole('dialog').getByRole('button', { name: /Send get request/ }).click()
    expect((await answer).status()).toBe(200)
    await page.getByRole('dialog').getByText('"Adventure"', { exact: true }).waitFor()
  })

  test('no page is wider than a phone', async () => {
    await page.setViewportSize({ width: 360, height: 740 })
    for (const path of ['/', '/authors/a2', '/authors/new', '/tour']) {
      await open(path)
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360)
    }
  })
}
