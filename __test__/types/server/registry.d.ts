import type { H3Event } from 'h3'
import type * as library from '../cases/library'

declare module '@muffe/hydro/core' {
  interface HydroResources {
    'books': typeof library.book
    'authors': typeof library.author
    'labels': typeof library.tag
    'shelf-categories': typeof library.category
    'people': typeof library.person
    'volumes': typeof import('../cases/json-schema').volume
    'notes': typeof library.note
    'teams': typeof import('./team').default
    'members': typeof import('./member').default
    'persons': typeof library.person
    'list': typeof import('./member').default
  }
}

declare module '#hydro' {
  interface HydroTypes {
    userId: number
    raw: H3Event | undefined
  }
}
