// The resources and records of the databases that 0.1.0 wrote. Never change this file.
import { z } from 'zod'

export const resources = [
  {
    name: 'Author',
    schema: z.looseObject({ id: z.string(), name: z.string() }),
    columns: { name: 'full_name' },
    relationships: {
      books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId' },
      portrait: { kind: 'hasOne', target: 'Portrait', foreignKey: 'authorId' },
    },
  },
  { name: 'Portrait', schema: z.object({ id: z.uuid(), authorId: z.string() }), tableName: 'pictures' },
  {
    name: 'Book',
    schema: z.object({
      id: z.int(),
      title: z.string(),
      pages: z.int().optional(),
      price: z.number().nullable(),
      available: z.boolean().default(true),
      format: z.enum(['paper', 'audio']).optional(),
      published: z.iso.date().optional(),
      announced: z.iso.datetime({ offset: true }).optional(),
      returned: z.date().optional(),
      genres: z.array(z.string()).optional(),
      loan: z.object({ reader: z.string(), due: z.date() }).optional(),
      shelfMark: z.union([z.string(), z.number()]).optional(),
      authorId: z.string().optional(),
    }),
    unique: [['title', 'authorId']],
    indexes: ['published'],
    relationships: {
      author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', onDelete: 'setNull' },
      tags: {
        kind: 'belongsToMany',
        target: 'Tag',
        through: 'book_tags',
        foreignKey: 'bookId',
        targetKey: 'tagId',
        writable: { create: 'reference' },
      },
    },
  },
  { name: 'Tag', schema: z.object({ id: z.string(), label: z.string() }), unique: ['label'] },
]

export const records = {
  Author: [
    { id: 'a1', name: 'Zoë "O\'Hara" 😀', born: 1929, prizes: [{ name: 'Hugo' }] },
    { id: 'a2', name: '' },
  ],
  Portrait: [{ id: '019b76da-a800-7000-8000-000000000001', authorId: 'a1' }],
  Tag: [
    { id: 't1', label: 'classic' },
    { id: 't2', label: 'Élan' },
  ],
  Book: [
    {
      id: 1,
      title: '007',
      pages: Number.MAX_SAFE_INTEGER,
      price: 0.1 + 0.2,
      available: false,
      format: 'audio',
      published: '2024-02-29',
      announced: '2024-01-01T10:00:00+02:00',
      returned: new Date('1969-12-31T23:59:59.999Z'),
      genres: ['b', 'a', 'line\nbreak\\'],
      loan: { reader: 'u1', due: new Date('2030-06-01T12:00:00.000Z') },
      shelfMark: '7',
      authorId: 'a1',
      tags: ['t1', 't2'],
    },
    { id: 5, title: 'Bare', price: null, available: true, shelfMark: 7, tags: [] },
  ],
}
