// The library lives in memory, so it starts afresh with the server.

export interface Author {
  id: string
  name: string
  country: string
  bio?: string
  featured: boolean
}

export interface Book {
  id: string
  title: string
  authorId?: string
  available: boolean
}

export const authors: Author[] = [
  { id: 'a1', name: 'Frank Herbert', country: 'US', featured: true },
  { id: 'a2', name: 'Stanisław Lem', country: 'PL', featured: false },
  { id: 'a3', name: 'Ursula K. Le Guin', country: 'US', featured: true },
  { id: 'a4', name: 'Octavia E. Butler', country: 'US', featured: true },
  { id: 'a5', name: 'N. K. Jemisin', country: 'US', featured: false },
]

export const books: Book[] = [
  { id: '1', title: 'Dune', authorId: 'a1', available: true },
  { id: '2', title: 'Solaris', authorId: 'a2', available: true },
  { id: '3', title: 'The Dispossessed', authorId: 'a3', available: true },
  { id: '4', title: 'A Wizard of Earthsea', authorId: 'a3', available: false },
  { id: '5', title: 'Kindred', authorId: 'a4', available: true },
  { id: '6', title: 'Parable of the Sower', authorId: 'a4', available: true },
]

export function withBookCount(author: Author) {
  return { ...author, bookCount: books.filter(book => book.authorId === author.id).length }
}
