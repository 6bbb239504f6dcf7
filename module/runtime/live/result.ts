import { createHash } from 'node:crypto'
import type { Outgoing } from '../../transport/exchange.js'

/** The answer to a GET, as the data of an event. */
export interface Result {
  status: number
  /** A JSON object, on one line. */
  json: string
  /** Stands for `json`, which need then not be kept. */
  digest: string
}

export function resultOf({ status, headers, body }: Outgoing): Result {
  const { 'x-total-count': total, 'x-has-more': hasMore, 'x-next-cursor': nextCursor } = headers
  const rest = JSON.stringify({
    status,
    total: total === undefined ? undefined : Number(total),
    hasMore: hasMore === undefined ? undefined : hasMore === 'true',
    nextCursor,
  })
  const json = `${rest.slice(0, -1)},"body":${body?.toString() ?? null}}`
  return { status, json, digest: createHash('sha256').update(json).digest('base64') }
}

export async function resultOfAny(answer: Outgoing | Response): Promise<Result> {
  if (!(answer instanceof Response)) return resultOf(answer)
  const body = await jsonIn(answer).catch(() => undefined)
  return resultOf({ status: answer.status, headers: Object.fromEntries(answer.headers), body })
}

/** The app's middleware may answer with anything. An event carries only JSON. */
async function jsonIn(response: Response): Promise<string | undefined> {
  if (!/\bjson\b/i.test(response.headers.get('content-type') ?? '')) return void await response.body?.cancel()
  return JSON.stringify(await response.json())
}
