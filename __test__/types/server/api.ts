import type { IncomingMessage } from 'node:http'
import { type Context, HydroError, useHydro } from '#hydro'
import type { H3Event } from 'h3'
import { typeOf } from '../cases/same'

const hydro = useHydro()
declare const ctx: Context, event: H3Event, request: IncomingMessage

typeOf(ctx.auth!.userId).is<number>()
typeOf(ctx.request.raw).is<H3Event | undefined>()

for (const caller of [event, request, new Request('http://localhost'), { userId: 1, roles: ['admin'] }, ctx.auth, null]) {
  hydro.as(caller)
}
// @ts-expect-error this app's ids are numbers
hydro.as({ userId: 'u1' })
// @ts-expect-error an anonymous caller is null
hydro.as(undefined)

// It is the client, with what a client sees and may do.
for (const api of [ctx.api, hydro.as(null)]) {
  const book = await api.books.get('b1', { include: 'author' })
  typeOf(book.createdAt).is<string>()
  typeOf(book.author!.salary).is<number | undefined>()
  typeOf((await api.teams.get(1)).rank).is<number>()
  typeOf(await api.books.checkout('b1', { userId: 'u1' })).is<{ due: string }>()
  // @ts-expect-error it is hidden
  void book.cost
  // @ts-expect-error it is read-only
  await api.books.update('b1', { loans: 1 })
  // @ts-expect-error that endpoint is off
  await api.authors.delete('a1')
  // @ts-expect-error there is no such resource
  await api.boks.list()
}

await ctx.api.books.list().catch((error) => {
  if (error instanceof HydroError) typeOf(error.fieldErrors).is<Record<string, string> | undefined>()
})
