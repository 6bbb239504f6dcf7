import type { ListQuery, ResourceRecord } from '@muffe/hydro/client'
import type { Resources } from '#hydro-resources'

export const author: ResourceRecord<Resources, 'authors'> = { id: 'a1', name: 'Frank', bookCount: 2 }

export async function mistakes() {
  // @ts-expect-error no such resource
  useResourceList('films')
  // @ts-expect-error its provider has no `get`
  useResource('visitors', '1')
  // @ts-expect-error no such field
  useResourceList('books', () => ({ sort: 'year' }))
  // @ts-expect-error a title is text
  useResourceList('books', { where: computed(() => ({ title: 1 })) })
  // @ts-expect-error a field of the layer's resource is missing
  useHydroClient().authors.create({})

  // @ts-expect-error no such field, beside one that there is
  useResourceList('books', () => ({ where: { title: 'Dune', $or: [{ id: '1', year: 1965 }] } }))
  // @ts-expect-error no such field, in a ref
  useResourceList('books', { where: ref({ title: 'Dune', year: 1965 }) })
  // @ts-expect-error no such option
  useResourceList('books', () => ({ page: 1, limit: 5 }))
  // @ts-expect-error no such relationship
  useResource('books', '1', () => ({ include: 'publisher' }))

  useResourceList('books', () => ({ where: { id: { $between: ['1', '5'] }, $not: { title: null } }, sort: ['-id'] }))
  useResourceList('books', { sort: ref<'id' | '-id'>('id'), where: () => ({ format: 'audio' }), page: ref(1) })
  useResourceList('books', { sort: () => Math.random() < 0.5 ? 'id' : '-id' }, { lazy: true })
  useResourceList('books', { sort: () => '-id' })
  useResourceList('books', computed(() => ({ sort: '-id' })))
  useResourceList('books', () => ({ where: { format: 'paper', $not: { format: { $in: ['audio'] } } } }))
  useResourceList('books', reactive({ page: 1 }))
  const { data: typed } = useResourceList('books', computed<ListQuery<Resources, 'books'>>(() => ({ sort: 'id' })))
  const { data: plain } = useResourceList('books')
  void ([typed.value!.total, plain.value!.total, plain.value!.items[0]!.title.length] satisfies number[])

  // `defineResource<PressRelease>` goes by the name of its file.
  const { data: releases } = useResourceList('press-releases')
  void (releases.value!.items[0]!.headline satisfies string)
  // @ts-expect-error no such field
  void releases.value!.items[0]!.title

  const { data: page } = await useResourceList('authors', () => ({ include: 'books', cursor: '' }))
  // @ts-expect-error a hidden field
  void page.value?.items[0]?.books[0]?.SERVER_ONLY_field
  // @ts-expect-error pages by cursor aren't counted
  void page.value?.total
  const { data: book } = await useResource('books', '1', { fields: ['title'] })
  // @ts-expect-error not among the fields
  void book.value?.id
  const { data: titles } = useResourceList('books', computed(() => ({ fields: 'title' as const })))
  // @ts-expect-error not among the fields
  void titles.value?.items[0]?.id
  const { data: names } = useResourceList('authors', () => ({ fields: ['name'], sort: '-name' }))
  // @ts-expect-error not included
  void names.value?.items[0]?.books
  // @ts-expect-error not among the fields
  void (names.value?.items[0]?.name && names.value.items[0].id)
  const { data: authored } = useResource('books', () => '1', () => ({ include: ['author'] }))
  // @ts-expect-error not included that deep
  void authored.value?.author?.books

  const { data: shelves } = useResourceList('authors', () => ({
    include: { books: { where: { format: 'audio' }, sort: '-title', limit: 2, fields: ['title'], include: { author: true } } },
  }))
  void (shelves.value!.items[0]!.books[0]!.author!.name satisfies string)
  // @ts-expect-error not among the fields of the include
  void shelves.value?.items[0]?.books[0]?.id
  const { data: shelf } = useResource('authors', 'a1', { include: { books: { fields: 'title' } } })
  void (shelf.value!.books[0]!.title satisfies string)
  // @ts-expect-error not among the fields of the include
  void shelf.value?.books[0]?.id
  // @ts-expect-error no such option of an include
  useResourceList('authors', () => ({ include: { books: { limit: 1, page: 2 } } }))
  // @ts-expect-error no such field, in an include
  useResource('authors', 'a1', { include: { books: { where: { title: 'Dune', year: 1965 } } } })
  // @ts-expect-error it has no soft delete
  useResourceList('books', { page: 1, deleted: 'only' })

  const texts = [page.value?.nextCursor, page.value?.items[0]?.books[0]?.title, book.value?.title]
  return texts satisfies (string | undefined)[]
}
