/** Reads a resource's name and path from its source, since a build doesn't run the resource files. */
import { tsPlugin } from '@sveltejs/acorn-typescript'
import { type AnyNode, type ObjectExpression, Parser, type Program } from 'acorn'

const TypeScriptParser = Parser.extend(tsPlugin())
/** Variables may refer to each other in a circle. */
const MAX_STEPS = 10

/** Undefined unless the text shows which path the default export has. */
export function writtenPath(source: string): { path: string } | { name: string } | undefined {
  let program: Program
  try {
    program = TypeScriptParser.parse(source, { ecmaVersion: 'latest', sourceType: 'module', locations: true })
  } catch {
    // The file is being edited, and the bundler reports what is wrong with it.
    return undefined
  }
  const definition = definitionIn(program, defaultExport(program))
  if (!definition) return undefined
  const key = memberOf(definition, 'path') ? 'path' : 'name'
  const text = textOf(resolved(program, memberOf(definition, key)))
  if (text === undefined) return undefined
  return key === 'path' ? { path: text } : { name: text }
}

function defaultExport({ body }: Program): AnyNode | undefined {
  for (const statement of body) {
    if (statement.type === 'ExportDefaultDeclaration') return statement.declaration as AnyNode
    if (statement.type !== 'ExportNamedDeclaration' || statement.source) continue
    const named = statement.specifiers.find(({ exported }) => nameOf(exported) === 'default')
    if (named) return named.local
  }
  return undefined
}

/** The first object with a `name`, also inside the calls of an app's own wrappers around `defineResource`. */
function definitionIn(program: Program, written: AnyNode | undefined, depth = 0): ObjectExpression | undefined {
  const node = resolved(program, written)
  if (node?.type === 'ObjectExpression') return memberOf(node, 'name') && node
  if (node?.type !== 'CallExpression' || depth > MAX_STEPS) return undefined
  return node.arguments.map(argument => definitionIn(program, argument, depth + 1)).find(Boolean)
}

/** Looks past `as` and `satisfies`, and from a top-level constant to its value. */
function resolved(program: Program, written: AnyNode | undefined): AnyNode | undefined {
  let node = written
  for (let step = 0; node && step < MAX_STEPS; step++) {
    if (node.type.startsWith('TS') && 'expression' in node) node = node.expression as AnyNode
    else if (node.type === 'Identifier') node = constantNamed(program, node.name)
    else break
  }
  return node
}

function constantNamed({ body }: Program, name: string): AnyNode | undefined {
  return body
    .map(statement => statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement)
    .flatMap(statement => statement?.type === 'VariableDeclaration' ? statement.declarations : [])
    .find(({ id }) => nameOf(id) === name)?.init ?? undefined
}

function memberOf({ properties }: ObjectExpression, key: string): AnyNode | undefined {
  const member = properties.findLast(each => each.type === 'Property' && !each.computed && nameOf(each.key) === key)
  return member?.type === 'Property' ? member.value : undefined
}

function nameOf(node: AnyNode): string | undefined {
  return node.type === 'Identifier' ? node.name : textOf(node)
}

function textOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'Literal' && typeof node.value === 'string') return node.value
  const isPlainTemplate = node?.type === 'TemplateLiteral' && node.expressions.length === 0
  return isPlainTemplate ? node.quasis[0]!.value.cooked ?? undefined : undefined
}
