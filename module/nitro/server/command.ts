// Importing Nitro's app runs the plugins, and hydro's hands the app over to the command.
import { useNitroApp } from 'nitropack/runtime'

export const app: unknown = useNitroApp()
