/** One escaped step of a JSON pointer, such as `/title`. */
export function pointer(step: PropertyKey): string {
  const text = String(step)
  return text.includes('~') || text.includes('/') ? `/${text.replaceAll('~', '~0').replaceAll('/', '~1')}` : `/${text}`
}

/** The unescaped steps of a JSON pointer. A `#` before it is ignored. */
export function stepsOf(path: string): string[] {
  return path.split('/').slice(1).map(step => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}
