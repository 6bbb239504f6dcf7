import type { Hydro } from '../../core/index.js'

// Resource files import this through `#hydro`, so it can't import them: the plugin hands the instance over.
let instance: Hydro | undefined

export function provideHydro(hydro: Hydro): void {
  instance = hydro
}

/** The app's hydro instance. */
export function useHydro(): Hydro {
  if (instance) return instance
  throw new Error('useHydro() was called while the resource files were still loading. Call it inside a function.')
}
