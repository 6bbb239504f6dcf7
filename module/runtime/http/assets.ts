/** Answers that are made once and sent many times. */
import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { locate } from '../../engine/files.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'

export interface Asset {
  plain: Uint8Array
  gzipped: Uint8Array
  etag: string
}

export const SCRIPT_TYPE = 'text/javascript; charset=utf-8'

const files = new Map<string, Promise<Asset>>()

/** One of the files that ship with hydro. */
export function shippedAsset(name: string): Promise<Asset> {
  if (!files.has(name)) {
    files.set(name, readFile(locate(name)).then(prepareAsset).catch((error: unknown) => {
      files.delete(name)
      throw error
    }))
  }
  return files.get(name)!
}

export async function prepareAsset(plain: Uint8Array): Promise<Asset> {
  // The tag is weak, since it stands for both encodings.
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`
  return { plain, gzipped: await promisify(gzip)(plain), etag }
}

export function sendAsset(asset: Asset, incoming: Incoming, type: string, caching: string): Outgoing {
  const { plain, gzipped, etag } = asset
  const headers = { 'cache-control': caching, 'vary': 'Accept-Encoding', etag }
  if (incoming.header('if-none-match')?.includes(etag.slice(2))) return { status: 304, headers }
  return acceptsGzip(incoming.header('accept-encoding'))
    ? { status: 200, headers: { ...headers, 'content-type': type, 'content-encoding': 'gzip' }, body: gzipped }
    : { status: 200, headers: { ...headers, 'content-type': type }, body: plain }
}

function acceptsGzip(accepted = ''): boolean {
  return accepted.toLowerCase().split(',').some((entry) => {
    const [coding, weight = 'q=1'] = entry.split(';').map(part => part.trim())
    return coding === 'gzip' && Number(weight.slice(2)) > 0
  })
}
