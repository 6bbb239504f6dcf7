/** A file, as its record has it. */
// An interface wouldn't count as plain data where an index signature is asked for.
export type StoredFile = {
  name: string
  /** The media type, judged by the content. */
  type: string
  /** In bytes. */
  size: number
  /** The path of the download. It changes when the file does. */
  url: string
}

export interface FileOptions {
  /** Media types, and families such as `image/*`. Any type, unless set. */
  types?: readonly string[]
  /** `limits.bodyBytes` unless set. */
  maxBytes?: number
}

/** A record with the fields that `files` adds to its schema. */
export type WithFiles<T, Name extends string> = [Name] extends [never] ? T : T & { [Key in Name]?: StoredFile }

/** As much of an unstorage instance as hydro uses. */
export interface FileStorage {
  hasItem: (key: string) => Promise<boolean>
  getItemRaw: (key: string) => Promise<unknown>
  setItemRaw: (key: string, value: Uint8Array) => Promise<void>
  removeItem: (key: string) => Promise<void>
  getKeys: (base: string) => Promise<string[]>
}
