// What a Nuxt app provides, as far as compiling this folder needs it.
declare module '#app' {
  export * from 'nuxt/app'
}

declare module '#build/hydro.mjs' {
  /** The API's prefix, with a slash at each end. */
  export const root: string
  export const publicPath: string
}

declare module '#hydro-resources' {
  export type Resources = []
}
