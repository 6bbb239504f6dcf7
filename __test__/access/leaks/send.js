import { callers } from './app.js'

/** All that the caller learns from a request, and from the one that follows it. */
export async function send(app, caller, request) {
  if (request.execute) {
    const outcome = await app.hydro.execute(request.execute, { auth: callers[caller] }).then(
      result => ({ status: 200, result }),
      ({ status = 500, message, violations }) => ({ status, message, violations }),
    )
    return { status: outcome.status, text: JSON.stringify(outcome) }
  }
  const answer = await app.as(caller)[request.method](request.url, request.body, request.headers)
  const next = request.follow?.(answer)
  return {
    // The action dialect answers a conflict with a 400.
    status: answer.body?.errors?.[0].code === 'conflict' ? 409 : answer.status,
    headers: answer.headers,
    text: answer.text,
    next: next && await send(app, caller, next),
  }
}
