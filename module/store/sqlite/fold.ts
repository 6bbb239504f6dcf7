const ACCENTS = /[\u0300-\u036F]/g
/** These don't come apart into a plain letter and an accent. */
const LETTERS: Record<string, string> = { ø: 'o', ł: 'l', đ: 'd', ð: 'd', ħ: 'h', ı: 'i', ς: 'σ', ß: 'ss', æ: 'ae', œ: 'oe' }
const ANY_LETTER = new RegExp(`[${Object.keys(LETTERS).join('')}]`, 'g')

/**
 * The SQL function `hydro_fold`, for `insensitive` fields. It can't call the engine, which reader threads don't load.
 * PostgreSQL takes the same steps in SQL, in `crates/hydro-sql/src/dialect/postgres/derived.rs`.
 */
export function fold(text: unknown): string {
  return String(text).normalize('NFD').replace(ACCENTS, '').toLowerCase().replace(ANY_LETTER, letter => LETTERS[letter]!)
}
