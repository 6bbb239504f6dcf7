/** One escaped step of a JSON pointer, such as `/title`. */
export function pointer(step: PropertyKey): string {
  const text = String(step)
  return text.includes('~') || text.includes('/') ? `/${text.replaceAll('~', '~0').replaceAll('/', '~1')}` : `/${text}`
}
