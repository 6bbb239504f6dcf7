/** Where the files that aren't code lie. A Nitro build replaces this module, since it moves them. */
export const folders: URL[] = [new URL('../../native/', import.meta.url), new URL('../assets/', import.meta.url)]
