/** The key under which a provider or a processor has the adapter that made it. A spread keeps it. */
export const ADAPTER = Symbol.for('hydro.adapter')

export interface Adapted<Row = unknown> {
  readonly [ADAPTER]: unknown
  /** Only a type: a row of the table, as it is read. */
  readonly '~row'?: Row
}
