/** What an operation handler returns. */
export interface Outcome {
  /** The answer: a record, a page, whatever a custom handler returned, or undefined. */
  value?: unknown
  /** The id of the record that a create made. */
  createdId?: unknown
  /** With `etag`, what the answer's tag is computed from. */
  version?: string
}
