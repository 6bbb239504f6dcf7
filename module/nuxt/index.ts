import { defineNuxtModule, getLayerDirectories, isIgnored, resolveAlias } from '@nuxt/kit'
import type { Nuxt, NuxtModule } from '@nuxt/schema'
import type { Nitro, NitroConfig } from 'nitropack/types'
import { join, resolve } from 'pathe'
import { keepDocsOff, type ModuleOptions } from '../nitro/options.js'
import type { Layer } from '../nitro/scan.js'
import { ALIAS_PATH, setUp } from '../nitro/setup.js'
import { addClient } from './client.js'
import { addDevtoolsTab } from './devtools.js'
import { unproxied } from './unproxied.js'

export type { ModuleOptions }

const hydro: NuxtModule<ModuleOptions> = defineNuxtModule<ModuleOptions>({
  meta: { name: '@muffe/hydro', configKey: 'hydro', compatibility: { nuxt: '>=3.19.0' } },
  setup(merged, nuxt) {
    const written = nuxt.options._layers.map(({ config }) => writtenIn(config, nuxt))
    const { resourcesDir, ...options } = keepDocsOff(unproxied(merged, nuxt), [...written.flat(), merged])
    const layers = getLayerDirectories(nuxt).map(({ root, server }, index): Layer => {
      const folder = index === 0 ? resourcesDir : written[index]?.find(own => own?.resourcesDir)?.resourcesDir
      const resources = folder ? resolve(root, resolveAlias(folder, nuxt.options.alias)) : join(server, 'resources')
      return { root: resolve(root), server: resolve(server), resources }
    })
    const ignores = (path: string) => isIgnored(path, undefined, nuxt)

    // The app's types reach into server files, by way of `$fetch`, so they need the alias too.
    nuxt.options.alias['#hydro'] = ALIAS_PATH
    addClient(nuxt, { layers, ignores }, options)

    if (nuxt.options.dev) addDevtoolsTab(nuxt)
    const origin = () => URL.parse(nuxt.options.devServer.url)?.origin ?? ''

    // As a Nitro module, hydro is also in the second server that Nitro makes to prerender pages.
    nuxt.hook('nitro:config', (config) => {
      const modules = (config as NitroConfig).modules ??= []
      modules.push((nitro: Nitro) => setUp(nitro, { options, layers, ignores, origin, debug: !!nuxt.options.debug }))
    })
  },
})

export default hydro

/** The `hydro` options in one config file, those for this environment first. */
function writtenIn(config: object, { options }: Nuxt): (ModuleOptions | undefined)[] {
  type Section = { hydro?: ModuleOptions } | undefined
  const sections = config as Record<string, Section> & { $env?: Record<string, Section> }
  const environment = options.envName ?? (options.dev ? 'development' : 'production')
  return [sections.$env?.[environment], sections[`$${environment}`], config as Section].map(section => section?.hydro)
}
