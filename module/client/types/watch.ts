import type { WatchOptions } from '../watch.js'
import type { Of } from './model.js'
import type { CheckedShape, FieldPath, Includable, Page, Paging, Selection } from './query.js'
import type { IdOf, Shaped, Whole } from './record.js'

/** Each call returns the function that stops it. */
export type Watch<All, M> =
  & ('get' extends Of<M, 'endpoints'> ? WatchRecord<All, M> : unknown)
  & ('list' extends Of<M, 'endpoints'> ? WatchList<All, M> : unknown)

type WatchList<All, M> = <
  Include extends Includable<All, M> = never,
  Fields extends FieldPath<All, M> = never,
  Cursor extends string | undefined = undefined,
>(
  query: Selection<All, M> & Paging<M, Cursor> & CheckedShape<All, M, Include, Fields>,
  listener: (page: Page<M, Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>, NoInfer<Cursor>>) => void,
  options?: WatchOptions,
) => () => void

interface WatchRecord<All, M> {
  (id: IdOf<M>, listener: (record: Whole<All, M>) => void, options?: WatchOptions): () => void
  <Include extends Includable<All, M> = never, Fields extends FieldPath<All, M> = never>(
    id: IdOf<M>,
    query: CheckedShape<All, M, Include, Fields>,
    listener: (record: Shaped<All, M, NoInfer<Include>, NoInfer<Fields>>) => void,
    options?: WatchOptions,
  ): () => void
}
