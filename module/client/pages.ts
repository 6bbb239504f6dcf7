import type { Page } from '../api/context.js'
import type { Query } from './query.js'

type List = (query: Query) => Promise<Page<unknown>>

/** The page that the answer to a list holds. */
export async function pageIn(response: Response, byCursor: boolean): Promise<Page<unknown>> {
  const { headers } = response
  const total = headers.get('x-total-count')
  const nextCursor = headers.get('x-next-cursor')
  const more = headers.get('x-has-more')
  return {
    items: await response.json() as unknown[],
    ...total !== null && { total: Number(total) },
    ...(more !== null || byCursor) && { hasMore: !!nextCursor || more === 'true' },
    ...nextCursor && { nextCursor },
  }
}

/** The records of all the pages: by cursor where the server takes one, and else by number. */
export async function* everyRecord(
  list: List,
  options: Query | undefined,
  mayTakeCursors: () => Promise<boolean>,
): AsyncGenerator<unknown, void> {
  const query = { ...options, page: undefined, cursor: undefined }
  let page = await (await mayTakeCursors() ? firstByCursor(list, query) : list(query))
  const size = page.items.length
  for (let number = 2; page.items.length > 0 || page.hasMore; number++) {
    const uncounted = page.hasMore === undefined && JSON.stringify(page.items)
    const more = page.hasMore ?? page.items.length >= size
    yield* page.items
    if (!more) return
    page = await list({ ...query, ...page.nextCursor ? { cursor: page.nextCursor } : { page: number } })
    // A provider that counts nothing may not page either, and then sends the same records again.
    if (uncounted && uncounted === JSON.stringify(page.items)) return
  }
}

async function firstByCursor(list: List, query: Query): Promise<Page<unknown>> {
  try {
    return await list({ ...query, cursor: '' })
  } catch (error) {
    if ((error as { status?: unknown } | undefined)?.status !== 400) throw error
    // If the 400 was for something else than the cursor, this gets it too.
    return list(query)
  }
}
