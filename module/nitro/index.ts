import type { NitroModule } from 'nitropack/types'
import { join, resolve } from 'pathe'
import { keepDocsOff, type ModuleOptions } from './options.js'
import { ALIAS_PATH, setUp } from './setup.js'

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
    setUp(nitro, { options, layers: [{ root: resolve(rootDir), server, resources }], debug: nitro.options.debug })

    nitro.hooks.hook('types:extend', ({ tsConfig }) => {
      const paths = tsConfig?.compilerOptions?.paths
      if (paths) paths['#hydro'] = [ALIAS_PATH]
    })
  },
}

export default hydro
