/** The bytes of an app's files. A record refers to bytes only after they are stored, and until they are removed. */
import { resolve } from 'node:path'
import { HydroError } from '../../api/errors.js'
import type { FileStorage } from '../../api/file.js'
import type { Store } from '../../store/index.js'
import { isPostgres } from '../../utils/database-url.js'
import { creationTimeOf, isFileCell, keysIn, newKey } from '../values/file-keys.js'
import { log } from '../values/log.js'
import { addToGroup } from '../values/records.js'
import { fieldIn } from '../values/where.js'

/** Bytes, and the one place that may refer to them. A key never moves to another record. */
export interface FileReference {
  resource: number
  id: unknown
  field: string
  key: string
}

export interface FileSettings {
  storage: FileStorage | string | undefined
  databaseUrl: string
  isDevelopment: boolean
  root?: string
  /** The preset's name, on a serverless host. */
  serverless?: string
  /** Finds one of Nitro's mounts. */
  mount?: (name: string) => FileStorage | undefined
}

const DEFAULT_FOLDER = '.data/hydro-files'
/** Younger bytes may belong to an upload whose record is about to be committed. */
const SWEEP_AGE_MS = 24 * 60 * 60 * 1000
const REMOVALS_AT_ONCE = 16

/** The default storage of each store. It outlives an `App`, which matters for one that is kept in memory. */
const defaults = new WeakMap<Store, Promise<FileStorage>>()

export class Files {
  #prefix?: string

  constructor(private readonly settings: FileSettings, private readonly store: Store) {}

  /** Throws if a server would lose the files. */
  check(): void {
    const { storage, databaseUrl, isDevelopment, serverless } = this.settings
    if (typeof storage === 'string') this.#mount(storage)
    if (storage != null || isDevelopment || databaseUrl === ':memory:') return
    if (!serverless && !isPostgres(databaseUrl)) return
    const reason = serverless ? `which won't last on the "${serverless}" preset` : 'which other instances can\'t see'
    throw new Error(
      `A resource has "files", and hydro's option "storage" isn't set. The default is a folder, ${reason}. `
      + `Set it to ${this.settings.mount ? 'the name of a Nitro storage mount' : 'an unstorage instance'}.`,
    )
  }

  async newKey(): Promise<string> {
    return newKey(this.#prefix ??= await this.store.filePrefix())
  }

  write(key: string, bytes: Uint8Array): Promise<void> {
    return this.#using(async (storage) => {
      await storage.setItemRaw(itemOf(key), bytes)
      // A read-only driver drops a write in silence.
      if (!await storage.hasItem(itemOf(key))) throw new Error('The storage did not keep the file. Is it read-only?')
    })
  }

  /** Undefined if there are no such bytes. */
  read(key: string): Promise<Uint8Array | undefined> {
    return this.#using(async (storage) => {
      const item = await storage.getItemRaw(itemOf(key))
      if (item == null) return undefined
      // Drivers give an `ArrayBuffer`, a `Blob` or a stream too.
      return item instanceof Uint8Array ? item : new Uint8Array(await new Response(item as BodyInit).arrayBuffer())
    })
  }

  /**
   * Removes the bytes that their records no longer refer to. Call this outside any transaction. The database has the
   * last word, so neither a savepoint that was undone nor a cascade that never ran can cost a record its bytes.
   * This never rejects, and what it can't remove is left to `hydro sweep`.
   */
  async removeUnused(references: FileReference[]): Promise<void> {
    const byResource = new Map<number, FileReference[]>()
    for (const reference of references) addToGroup(byResource, reference.resource, reference)
    try {
      for (const [resource, group] of byResource) {
        const fields = [...new Set(group.map(({ field }) => field))]
        const where = fieldIn(this.store.describe(resource).key[0]!, group.map(({ id }) => id))
        const { items } = await this.store.select(resource, { where, fields, deleted: 'with' })
        const cells = items.flatMap(record => fields.map(field => record[field]))
        const used = new Set(cells.filter(isFileCell).map(({ key }) => key))
        await this.#remove(group.map(({ key }) => key).filter(key => !used.has(key)))
      }
    } catch (error) {
      log('The bytes of an unused file could not be removed. `hydro sweep` will remove them', error)
    }
  }

  /** Removes this database's files that are older than a day, and that no row refers to. Gives their number. */
  async sweep(): Promise<number> {
    const prefix = await this.store.filePrefix()
    const keys = (await this.#using(storage => storage.getKeys(prefix))).map(item => item.replace(':', '.'))
    const newest = Date.now() - SWEEP_AGE_MS
    const orphans = new Set(keys.filter(key => (creationTimeOf(key, prefix) ?? Infinity) < newest))
    for (const value of await this.store.fileReferences()) for (const key of keysIn(value)) orphans.delete(key)
    await this.#remove([...orphans])
    return orphans.size
  }

  #remove(keys: string[]): Promise<unknown> {
    const pending = keys.values()
    return this.#using(storage => Promise.all(Array.from({ length: REMOVALS_AT_ONCE }, async () => {
      for (const key of pending) await storage.removeItem(itemOf(key))
    })))
  }

  async #using<T>(work: (storage: FileStorage) => Promise<T>): Promise<T> {
    const { storage: given } = this.settings
    const storage = typeof given === 'string' ? this.#mount(given) : given ?? await this.#default()
    try {
      return await work(storage)
    } catch (cause) {
      throw Object.assign(new HydroError(503, 'Service Unavailable', 'The storage of files failed'), { cause })
    }
  }

  /** Nitro would keep the items of an unknown mount in memory. */
  #mount(name: string): FileStorage {
    const { mount } = this.settings
    const storage = mount?.(name)
    if (storage) return storage
    const advice = mount
      ? `Nitro has no storage mount "${name}". Add it under \`storage\` in Nitro's options`
      : 'a name works only with Nuxt or Nitro. Give what unstorage\'s createStorage() returns'
    throw new Error(`hydro's options, key "storage": ${advice}.`)
  }

  #default(): Promise<FileStorage> {
    if (!defaults.has(this.store)) defaults.set(this.store, defaultStorage(this.settings))
    return defaults.get(this.store)!
  }
}

async function defaultStorage({ databaseUrl, root = '' }: FileSettings): Promise<FileStorage> {
  const [{ createStorage }, { default: folder }] =
    await Promise.all([import('unstorage'), import('unstorage/drivers/fs-lite')])
  return createStorage(databaseUrl === ':memory:' ? {} : { driver: folder({ base: resolve(root, DEFAULT_FOLDER) }) })
}

/** For unstorage, the prefix is a folder. */
function itemOf(key: string): string {
  return key.replace('.', ':')
}
