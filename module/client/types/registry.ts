/**
 * Types `db.books`, `ctx.api` and `hydro.as()` from the app's resources.
 *
 * To learn a resource's type, TypeScript checks what each of its functions returns, which may be a call of `db.books`.
 * So it works on one resource in the middle of another, or of the same one. Three things keep that from going wrong:
 * - The paths are plain keys, so they are known without any resource's type.
 * - `db.books` needs no other resource, until a call names one.
 * - TypeScript gives up at 100 nested instantiations, and a mapped type spends some on each step of such a chain.
 *   A written member spends none, so `nitro/types.ts` writes out the members of `Tables` and `Clients`.
 */
import type { Client, ResourceClient } from './client.js'
import type { Table, Trusted } from './database.js'
import type { ModelOf, Of } from './model.js'
import type { Needs } from './stray.js'

/* eslint-disable @typescript-eslint/no-empty-object-type -- these interfaces are there to be added to */

/**
 * The app's resources by their paths. Nuxt and Nitro fill this in. With `createHydro`, the app does.
 *
 * @example
 * declare module '@muffe/hydro/core' {
 *   interface HydroResources { books: typeof book }
 * }
 */
export interface HydroResources {}

// `Path extends unknown` puts the work off until the path is known. TypeScript would else look at every resource.
type Models<Registry = HydroResources> = {
  [Path in keyof Registry]: Path extends unknown ? ModelOf<Registry[Path]> : never
}
type TrustedModels<All = Models> = { [Path in keyof All]: Path extends unknown ? Trusted<All[Path]> : never }

/* eslint-disable @typescript-eslint/no-unused-vars -- the parameters are there for the reasons given */

/** `Needed` lists the definitions that the result needs. As an argument, they are worked out before anything else. */
export type TableAt<Path, Needed, All = TrustedModels> =
  Path extends keyof All ? Table<All, All[Path]> : Misplaced
export type ClientAt<Path, Needed, All = Models> =
  Path extends keyof All ? ResourceClient<All, All[Path]> : Misplaced

/** A path that the app has written, or a file's name suggests, unless the definition's type shows another. */
export type Confirmed<Path, Definition, Own = Of<ModelOf<Definition>, 'path'>> = [Own] extends [Path] ? Path : undefined
type Misplaced = Needs<'the resource\'s real path as its key. In a resource file, write the name and path as plain text'>

/** A resource at one of these paths is reached by `db.get('Name', id)` alone. */
export const RESERVED_PATHS = [
  'list',
  'get',
  'findOne',
  'count',
  'aggregate',
  'create',
  'update',
  'upsert',
  'delete',
  'sql',
  'transaction',
  'then',
] as const
type Reserved = typeof RESERVED_PATHS[number] | keyof typeof Object.prototype

type MappedTables<Registry = HydroResources> = {
  readonly [Path in Exclude<keyof Registry, Reserved>]:
  Path extends unknown ? TableAt<Confirmed<Path, Registry[Path]>, never> : never
}
type MappedClients<Registry = HydroResources> = {
  readonly [Path in keyof Registry]:
  Path extends unknown ? ClientAt<Confirmed<Path, Registry[Path]>, Registry[keyof Registry]> : never
}

export interface Tables extends MappedTables {}
export interface Clients extends MappedClients {}

export type Api = [keyof HydroResources] extends [never] ? Client : Clients

// `api/context.ts` can't import these types, since they are made from the ones that it declares.
declare module '../../api/context.js' {
  interface Database extends Tables {}

  // Each declaration of an interface has the same parameters.
  interface Context<T, Input> {
    /** The client for this caller, inside the server. Its calls pass rules, middleware and hooks. */
    readonly api: Api
  }
}
