import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { locate } from '../../engine/files.js'
import type { Engine } from '../../engine/index.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'

/** An answer that is made once and sent many times. */
interface Asset {
  plain: Uint8Array
  gzipped: Uint8Array
  etag: string
}

/** Only the last base is kept: with a parameter in the mount path, clients choose it. */
const specs = new WeakMap<Engine, { base: string, asset: Promise<Asset> }>()
let script: Promise<Asset> | undefined

/** Answers with the OpenAPI document, the docs page, or the script that draws the page. */
export async function documentation(
  app: App,
  kind: 'spec' | 'docs' | 'docsScript',
  incoming: Incoming,
): Promise<Outgoing> {
  const { engine } = app
  const base = app.publicBase(incoming)
  switch (kind) {
    case 'spec':
      return send(await spec(engine, base), incoming, 'application/json', 'no-cache')
    case 'docsScript':
      return send(await scalar(), incoming, 'text/javascript; charset=utf-8', 'public, max-age=86400')
    case 'docs': {
      const { html, contentSecurityPolicy } = engine.docsPage(base)!
      const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': contentSecurityPolicy }
      return { status: 200, headers, body: html }
    }
  }
}

function spec(engine: Engine, base: string): Promise<Asset> {
  if (specs.get(engine)?.base !== base) {
    specs.set(engine, { base, asset: prepare(Buffer.from(engine.openApiJson(base)!)) })
  }
  return specs.get(engine)!.asset
}

function scalar(): Promise<Asset> {
  return script ??= readFile(locate('scalar.js')).then(prepare).catch((error: unknown) => {
    script = undefined
    throw error
  })
}

async function prepare(plain: Uint8Array): Promise<Asset> {
  // The tag is weak, since it stands for both encodings.
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`
  return { plain, gzipped: await promisify(gzip)(plain), etag }
}

function send({ plain, gzipped, etag }: Asset, incoming: Incoming, type: string, caching: string): Outgoing {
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
