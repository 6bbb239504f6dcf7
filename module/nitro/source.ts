import { type FunctionExpression, type Node, type ObjectExpression, parseExpressionAt, type Property } from 'acorn'
import { analyze } from 'eslint-scope'
import globals from 'globals'
import { shadowed } from './closure.js'

const SYNTAX = { ecmaVersion: 'latest', sourceType: 'module', ranges: true } as const

/**
 * Writes options as JavaScript. The config file runs only in the build, so a function in it reaches the server as
 * its source text alone, without anything that was around it.
 */
export function sourceOf(value: unknown, path: string): string {
  if (typeof value === 'function') return functionSource(value, path)
  if (typeof value === 'string') return JSON.stringify(value)
  if (value === null || ['undefined', 'number', 'boolean'].includes(typeof value)) return String(value)
  if (Array.isArray(value)) return `[${value.map((item, index) => sourceOf(item, `${path}[${index}]`)).join(', ')}]`
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) throw stranded(path, 'is not plain data')
  const entries = Object.entries(value as object)
  return `{ ${entries.map(([key, item]) => `${JSON.stringify(key)}: ${sourceOf(item, `${path}.${key}`)}`).join(', ')} }`
}

function functionSource(fn: unknown, path: string): string {
  const text = String(fn)
  const source = parse(text) ? text : methodAsFunction(text)
  const tree = source && parse(source)
  if (!tree) throw stranded(path, 'is a function whose source can\'t be read')
  const free = freeVariables(tree)
  const outside = [...free.filter(name => !isGlobal(name)), ...shadowed(fn, free.filter(isGlobal))]
  if (outside.length) {
    throw stranded(path, `uses ${outside.map(name => `\`${name}\``).join(', ')} from outside its own body`)
  }
  return source
}

function parse(source: string): Node | undefined {
  try {
    const tree = parseExpressionAt(source, 0, SYNTAX)
    return tree.end === source.length ? tree : undefined
  } catch {
    return undefined
  }
}

/** The source of a method, `name(ctx) {}`, is no expression by itself. */
function methodAsFunction(text: string): string | undefined {
  const literal = `{${text}}`
  const property = (parse(literal) as ObjectExpression | undefined)?.properties[0] as Property | undefined
  if (!property) return undefined
  const { async, generator, start, end } = property.value as FunctionExpression
  return `${async ? 'async ' : ''}function${generator ? '*' : ''} ${literal.slice(start, end)}`
}

function freeVariables(expression: Node): string[] {
  const program = { type: 'Program', body: [{ type: 'ExpressionStatement', expression }], range: expression.range }
  const { globalScope } = analyze(program as never, { ecmaVersion: 2025, sourceType: 'module' })
  return [...new Set(globalScope!.through.map(reference => reference.identifier.name))]
}

function isGlobal(name: string): boolean {
  return Object.hasOwn(globals.builtin, name) || Object.hasOwn(globals.nodeBuiltin, name)
}

function stranded(path: string, reason: string): Error {
  return new Error(`${path} ${reason}, so it can't be carried into the server. Move it to server/hydro.config.ts.`)
}
