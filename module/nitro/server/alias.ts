export * from '../../core/index.js'
export { defineHydroConfig, type HydroConfig } from './config.js'
export { useHydro } from './instance.js'
