// Holds the layers that docs/architecture.md describes. Each list runs from the bottom to the top. A folder may import
// from the layers below its own, but not from a folder beside it. Imports of types count too.
const MODULE = [
  ['protocol'],
  ['utils'],
  ['api'],
  ['engine'],
  ['schema', 'store', 'transport', 'client'],
  ['runtime'],
  ['core', 'commands', 'drizzle', 'better-auth'],
  ['nitro'],
  ['nuxt'],
  ['cli'],
  ['test'],
]
const RUNTIME = [
  ['values'],
  ['app'],
  ['context'],
  ['sources', 'access'],
  ['read'],
  ['write'],
  ['operations'],
  ['live'],
  ['http'],
  ['instance'],
  ['startup'],
  ['hydro'],
]

function layerRules(root, layers) {
  return layers.flatMap((layer, level) => layer.map((name) => {
    const allowed = [name, ...layers.slice(0, level).flat()]
    return {
      name: `layer-of-${name}`,
      severity: 'error',
      from: { path: `^${root}/${name}[/.]` },
      to: { path: `^${root}/`, pathNot: `^${root}/(${allowed.join('|')})[/.]` },
    }
  }))
}

const NESTED_BODY = '^module/runtime/write/(records|links)[.]ts$'

export default {
  forbidden: [
    ...layerRules('module', MODULE),
    ...layerRules('module/runtime', RUNTIME),
    {
      name: 'folder-without-a-layer',
      severity: 'error',
      from: { path: '^module/runtime/', pathNot: `^module/runtime/(${RUNTIME.flat().join('|')})[/.]` },
      to: {},
    },
    {
      name: 'client-imports-only-types',
      comment: 'The client runs in browsers.',
      severity: 'error',
      from: { path: '^module/client/' },
      to: { pathNot: '^module/client/', dependencyTypesNot: ['type-only'] },
    },
    {
      name: 'binding-only-through-the-facade',
      severity: 'error',
      from: { pathNot: '^module/(engine/|nitro/ship[.]ts)' },
      to: { path: '^(native/|module/engine/(native|messages)[.]ts)' },
    },
    {
      name: 'no-import-cycle',
      comment: 'The one exception follows the data: a body nests records in links, and links in records.',
      severity: 'error',
      from: { pathNot: NESTED_BODY },
      to: { circular: true },
    },
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: { path: 'node_modules' }, tsConfig: { fileName: 'tsconfig.json' } },
}
