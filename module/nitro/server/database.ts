import { isAbsolute, resolve } from 'node:path'
import type { HydroOptions } from '../../api/options.js'

/** The environment's URL, or else that of the options. */
export function databaseUrl({ database }: Pick<HydroOptions, 'database'>): string | undefined {
  return process.env.NUXT_HYDRO_DATABASE_URL ?? process.env.NITRO_HYDRO_DATABASE_URL ?? database?.url
}

/** Makes a relative SQLite path start at `root`. */
export function anchored(url: string, root: string): string {
  const path = url.replace(/^(?:file:(?!\/\/)|sqlite:(?:\/\/)?)/, '')
  // The store refuses what isn't plainly a path, and must see it as it was written.
  const isDoubtful = /^[\s'"`<$]|[=@]|^[a-z][a-z\d+.-]+:|^(?:undefined|null)$/i.test(path) && !isAbsolute(path) && !/^\.|^[\w.-]+[/\\]/.test(path)
  return !path || path === ':memory:' || path.includes('://') || isDoubtful ? url : resolve(root, path)
}

export function wontLast(preset: string): string {
  return `hydro's store is on SQLite, whose file won't last on the "${preset}" preset: each instance has a disk of its `
    + 'own, which is read-only or soon thrown away. Set NUXT_HYDRO_DATABASE_URL to a postgres:// URL.'
}
