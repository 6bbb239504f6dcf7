import { addImports, addServerHandler, addTemplate, addTypeTemplate, updateTemplates } from '@nuxt/kit'
import type { Nuxt } from '@nuxt/schema'
import { join } from 'pathe'
import type { ModuleOptions } from '../nitro/options.js'
import { type Project, resourceFiles } from '../nitro/scan.js'
import { withDefaults } from '../nitro/server/config.js'
import { DIST } from '../nitro/setup.js'
import { definitionType, nameOfFile, serverTypes } from '../nitro/types.js'

const TYPES = 'types/hydro-resources.d.ts'
const SERVER_TYPES = 'types/hydro-server.d.ts'

/** Gives the app its composables. Of the resource files, the app gets only their types. */
export function addClient(nuxt: Nuxt, project: Project, options: ModuleOptions): void {
  const { prefix, publicPath } = withDefaults({ prefix: options.prefix, publicPath: options.publicPath })
  const root = `${prefix}/`

  addImports([
    { name: 'useHydroClient', from: join(DIST, 'nuxt/app/client') },
    { name: 'useResource', from: join(DIST, 'nuxt/app/reads') },
    { name: 'useResourceList', from: join(DIST, 'nuxt/app/reads') },
  ])
  // One copy of the client, so that `instanceof HydroError` holds.
  nuxt.options.build.transpile.push(join(DIST, 'nuxt/app'), join(DIST, 'client'))
  nuxt.options.alias['@muffe/hydro/client'] = join(DIST, 'client/index')

  const paths = `export const root = ${JSON.stringify(root)}\nexport const publicPath = ${JSON.stringify(publicPath)}\n`
  addTemplate({ filename: 'hydro.mjs', getContents: () => paths })
  addServerHandler({ route: `${root}_client`, method: 'get', handler: join(DIST, 'nuxt/server/outline.js') })

  addTypeTemplate({ filename: TYPES, getContents: () => resourceTypes(project) })
  addTypeTemplate({ filename: SERVER_TYPES, getContents: () => serverTypes(project) }, { nuxt: true, nitro: true })
  // Nuxt itself doesn't watch every folder that may hold resources, nor what is in the files.
  const update = () => updateTemplates({ filter: ({ filename }) => filename === TYPES || filename === SERVER_TYPES })
  nuxt.hook('nitro:init', (nitro) => {
    nitro.hooks.hook('rollup:reload', update)
    nitro.hooks.hook('dev:reload', update)
  })
}

/** Refers to the files, so an edit needs nothing written anew. */
function resourceTypes(project: Project): string {
  const types = resourceFiles(project)
    .map(file => `    { '~file': ${JSON.stringify(nameOfFile(file))}, '~definition': ${definitionType(file)} },\n`)
  return `declare module '#hydro-resources' {\n  export type Resources = [\n${types.join('')}  ]\n}\n`
}
