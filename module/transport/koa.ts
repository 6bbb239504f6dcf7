import type { IncomingMessage, ServerResponse } from 'node:http'
import { asBuffer, nodeBody } from './body.js'
import type { Body, Serve } from './exchange.js'
import { mountPath, NodeIncoming } from './node.js'
import { adopt, setHeaders } from './response.js'

/** As much of Koa's context as hydro uses, so that it needs neither Koa nor its types. */
interface KoaContext {
  req: IncomingMessage
  res: ServerResponse
  request: object
  originalUrl: string
  ip: string
  status: number
  body: unknown
  onerror: (error: Error) => void
}

export type KoaMiddleware = (context: KoaContext, next: () => Promise<unknown>) => Promise<unknown>

class KoaIncoming extends NodeIncoming<KoaContext> {
  override ip(): string {
    return this.raw.ip
  }

  override body(limit: number): Promise<Body> {
    const { body, rawBody } = this.raw.request as { body?: unknown, rawBody?: unknown }
    return nodeBody(this.request, limit, body, rawBody)
  }
}

/** Answers through the context, so that middleware further out sees the answer and may change it. */
export function koaMiddleware(serve: Serve): KoaMiddleware {
  return async (context, next) => {
    const { req, res } = context
    const answer = serve(new KoaIncoming(req, mountPath(context.originalUrl, req.url!), context))
    if (!answer) return next()
    const outgoing = await answer
    if (outgoing instanceof Response) {
      const body = adopt(res, outgoing)
      // For Koa a null body means "remove the content headers", which a HEAD must keep.
      if (body || !outgoing.body) context.body = body ?? null
      if (body) ignoreDeparture(context)
    } else {
      const { body = null, headers } = outgoing
      context.body = body instanceof Uint8Array ? asBuffer(body) : body
      setHeaders(res, headers)
    }
    context.status = outgoing.status
  }
}

/** Koa would log each client that leaves a stream as an error. */
function ignoreDeparture(context: KoaContext): void {
  const report = context.onerror.bind(context)
  context.onerror = error => (error as { code?: string } | undefined)?.code === 'ERR_STREAM_PREMATURE_CLOSE' || report(error)
}
