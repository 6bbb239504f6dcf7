import type { Equality } from '../protocol/store.js'

/** Each gives two values the same text if their column takes them as equal. */
export const keyForms: Record<Equality, (value: unknown) => string> = {
  exact: String,
  ignoresAsciiCase: value => String(value).replace(/[A-Z]+/g, letters => letters.toLowerCase()),
  ignoresCase: value => String(value).normalize().toLowerCase(),
  ignoresTrailingSpaces: value => String(value).replace(/(?<! ) +$/, ''),
  numeric: value => String(value).replace(/\.0+$|(\.\d*[1-9])0+$/, '$1'),
}
