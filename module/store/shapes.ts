const KEPT = 64

/** SQL that the engine has written, by its shape. Clients choose some shapes, so only so many are kept. */
export class Shapes<T> {
  readonly #written = new Map<string, T>()

  get(shape: string, write: () => T): T {
    if (!this.#written.has(shape)) {
      if (this.#written.size >= KEPT) this.#written.clear()
      this.#written.set(shape, write())
    }
    return this.#written.get(shape)!
  }
}
