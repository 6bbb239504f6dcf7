import { z } from 'zod'

const writable = { create: 'either', update: 'either' }
const text = z.string().optional()

export const schemas = {
  Author: z.object({ id: text, name: z.string().min(1), email: text, ownerId: text }),
  Book: z.object({ id: text, title: z.string().min(1), status: text, note: text, ownerId: text, authorId: text }),
  Tag: z.object({ id: text, label: z.string(), ownerId: text }),
}

export const records = {
  Author: [
    { id: 'a1', name: 'Herbert', email: 'herbert@example.test', ownerId: 'u1' },
    { id: 'a2', name: 'Le Guin', email: 'leguin@example.test', ownerId: 'u2' },
  ],
  Book: [
    { id: '1', title: 'Dune', status: 'live', note: 'note 1', ownerId: 'u1', authorId: 'a1' },
    { id: '2', title: 'Earthsea', status: 'live', note: 'note 2', ownerId: 'u2', authorId: 'a2' },
    { id: '3', title: 'Messiah', status: 'draft', note: 'note 3', ownerId: 'u2', authorId: 'a1' },
    { id: '4', title: 'Beowulf', status: 'draft' },
  ],
  Tag: [
    { id: 't1', label: 'classic', ownerId: 'u1' },
    { id: 't2', label: 'space', ownerId: 'u2' },
  ],
}

export const own = ({ auth }) => auth ? { ownerId: auth.userId } : false
export const isOwner = ({ auth, entity }) => auth !== null && entity?.ownerId === auth.userId

export const relationships = {
  books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable },
  author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable },
  tags: {
    kind: 'belongsToMany',
    target: 'Tag',
    through: 'book_tags',
    foreignKey: 'bookId',
    targetKey: 'tagId',
    writable,
  },
}

/** Authors and their books, and with `tag` also their tags. Each key adds to that resource's definition. */
export function shelf(backend, { author, book, tag, ...options } = {}) {
  const { books, tags } = relationships
  const resources = [
    { name: 'Author', schema: schemas.Author, relationships: { books }, ...author },
    {
      name: 'Book',
      schema: schemas.Book,
      relationships: { author: relationships.author, ...tag && { tags } },
      ...book,
    },
    ...tag ? [{ name: 'Tag', schema: schemas.Tag, ...tag }] : [],
  ]
  const seeds = Object.fromEntries(resources.map(({ name }) => [name, records[name]]))
  return backend.start({ resources, ...options }, seeds)
}
