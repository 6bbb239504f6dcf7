import { type Context, useHydro } from '#hydro'

export async function mistakes(): Promise<string | undefined> {
  const { db } = useHydro()
  // @ts-expect-error no such field
  await db.books.count({ titel: 'Dune' })
  // @ts-expect-error no such resource
  await useHydro().as(null).boks.list()
  // The author is a layer's resource.
  return (await db.books.findOne({}, { include: 'author' }))?.author?.name
}

export const pathOf = ({ request }: Context): string | undefined => request.raw?.path
