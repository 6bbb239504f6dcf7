/** `what` is never a format, and whatever users wrote in it must be quoted first. */
export function log(what: string, error: unknown): void {
  console.error('[hydro] %s:', what, error)
}
