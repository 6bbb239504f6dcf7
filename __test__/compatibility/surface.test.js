// A program that was written against a release must keep working, so these snapshots may only grow.
import { join } from 'node:path'
import ts from 'typescript'
import { expect, it } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }

const { './package.json': _, ...published } = manifest.exports
const entries = Object.entries({ ...published, '#hydro': './dist/nitro/server/alias.js' }).map(([name, path]) => [
  name,
  join(import.meta.dirname, '../..', path.replace(/\.js$/, '.d.ts')),
])

const program = ts.createProgram(
  entries.map(([, path]) => path),
  { module: ts.ModuleKind.NodeNext, strict: true, types: [] },
)
const checker = program.getTypeChecker()
const exportsOf = path => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)))

it('exports the same values and types', () => {
  const namesIn = path => exportsOf(path).map(({ name }) => name).sort()
  expect(Object.fromEntries(entries.map(([name, path]) => [name, namesIn(path)]))).toMatchSnapshot()
})

it.each(['HydroOptions', 'ResourceDefinition', 'Hooks', 'Provider', 'Processor', 'Context', 'Database', 'Hydro'])(
  '%s has the same keys',
  (name) => {
    const symbol = exportsOf(Object.fromEntries(entries)['./core']).find(symbol => symbol.name === name)
    const keysOf = (type, depth) =>
      checker.getPropertiesOfType(checker.getNonNullableType(type)).flatMap((property) => {
        const isGroup = depth === 0 && ['auth', 'database', 'limits', 'openapi', 'pagination'].includes(property.name)
        return isGroup
          ? keysOf(checker.getTypeOfSymbol(property), 1).map(key => `${property.name}.${key}`)
          : property.name
      })
    const keys = keysOf(checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(symbol)), 0)
    expect(keys).not.toEqual([])
    expect(keys.sort().join(' ')).toMatchSnapshot()
  },
)
