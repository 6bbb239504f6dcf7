/** `message` is never used as a format string. The caller must quote any text in it that came from a user. */
export function log(message: string, error: unknown): void {
  console.error('[hydro] %s:', message, error)
}
