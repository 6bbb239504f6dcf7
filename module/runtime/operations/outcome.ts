/** What an operation handler returns. */
export interface Outcome {
  /** The answer: a record, a page, whatever a custom handler returned, or undefined. */
  value?: unknown
  /** The id of the record that a create made. */
  createdId?: unknown
  /** With `etag`, what the answer's tag is computed from. */
  version?: string
  /** Set for a write. Returns what to answer with if anything fails after the commit. */
  fallback?: () => unknown
}

/** The outcome of a write that has no answer. */
export const NO_CONTENT: Outcome = { fallback: () => undefined }
