import type { Engine } from '../../engine/index.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import { type Asset, prepareAsset, SCRIPT_TYPE, sendAsset, shippedAsset } from './assets.js'

/** Only the last base is kept: with a parameter in the mount path, clients choose it. */
const specs = new WeakMap<Engine, { base: string, asset: Promise<Asset> }>()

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
      return sendAsset(await spec(engine, base), incoming, 'application/json', 'no-cache')
    case 'docsScript':
      return sendAsset(await shippedAsset('scalar.js'), incoming, SCRIPT_TYPE, 'public, max-age=86400')
    case 'docs': {
      const { html, contentSecurityPolicy } = engine.docsPage(base)!
      const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': contentSecurityPolicy }
      return { status: 200, headers, body: html }
    }
  }
}

function spec(engine: Engine, base: string): Promise<Asset> {
  if (specs.get(engine)?.base !== base) {
    specs.set(engine, { base, asset: prepareAsset(Buffer.from(engine.openApiJson(base)!)) })
  }
  return specs.get(engine)!.asset
}
