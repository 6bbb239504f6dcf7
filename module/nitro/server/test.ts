// The entry of the server that `createTestHydro` builds. Importing Nitro's app runs the plugins.
import { useNitroApp } from 'nitropack/runtime'
import type { NitroApp } from 'nitropack/types'
import type { Hydro } from '../../core/index.js'
import { useHydro } from './instance.js'

export const app: NitroApp = useNitroApp()
export const hydro: Hydro = useHydro()
