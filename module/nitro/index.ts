import { mkdirSync, writeFileSync } from 'node:fs'
import type { NitroModule } from 'nitropack/types'
import { dirname, join, resolve } from 'pathe'
import { keepDocsOff, type ModuleOptions } from './options.js'
import { ALIAS_PATH, setUp } from './setup.js'
import { serverTypes } from './types.js'

export type { ModuleOptions }

declare module 'nitropack/types' {
  interface NitroOptions {
    hydro?: ModuleOptions
  }
}

const hydro: NitroModule = {
  name: '@muffe/hydro',
  setup(nitro) {
    const { rootDir, srcDir, hydro: written = {} } = nitro.options
    const { resourcesDir, ...options } = keepDocsOff(written, [written])
    const server = resolve(srcDir) === resolve(rootDir) ? join(rootDir, 'server') : resolve(srcDir)
    const resources = resourcesDir ? resolve(rootDir, resourcesDir) : join(server, 'resources')
    const layers = [{ root: resolve(rootDir), server, resources }]
    setUp(nitro, { options, layers, debug: nitro.options.debug })

    nitro.hooks.hook('types:extend', ({ tsConfig }) => {
      const paths = tsConfig?.compilerOptions?.paths
      if (paths) paths['#hydro'] = [ALIAS_PATH]
      const file = join(nitro.options.buildDir, 'types/hydro-server.d.ts')
      mkdirSync(dirname(file), { recursive: true })
      writeFileSync(file, serverTypes({ layers }))
      tsConfig?.include?.push(file)
    })
  },
}

export default hydro
