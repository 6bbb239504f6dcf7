import { existsSync, mkdirSync, mkdtempSync, readdirSync } from 'node:fs'
import { join } from 'pathe'

export type Framework = 'nuxt' | 'nitro'

/** The framework whose config file lies in the folder. */
export function frameworkIn(root: string): Framework | undefined {
  const files = existsSync(root) ? readdirSync(root) : []
  return (['nuxt', 'nitro'] as const).find(name => files.some(file => file.startsWith(`${name}.config.`)))
}

/** A folder of its own leaves a running dev server alone. The app's packages can be found from it. */
export function newBuildFolder(root: string, name: string): string {
  const cache = join(root, 'node_modules/.cache/hydro')
  mkdirSync(cache, { recursive: true })
  return mkdtempSync(join(cache, `${name}-`))
}
