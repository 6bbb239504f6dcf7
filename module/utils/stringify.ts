/** `JSON.stringify`, with each `BigInt` as its decimal text. A replacer is slow, so it is used only once one is met. */
export function stringify(value: unknown): string {
  try {
    return JSON.stringify(value)
  } catch (error) {
    if (!(error instanceof TypeError)) throw error
    return JSON.stringify(value, (_, member: unknown) => typeof member === 'bigint' ? String(member) : member)
  }
}
