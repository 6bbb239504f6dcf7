import type { Rule } from '../../../protocol/model.js'
import type { GuardedRoute } from '../../../protocol/overview.js'
import type { App } from '../../../runtime/app/app.js'
import type { Resource } from '../../../runtime/app/resource.js'

/** The app's API, in words for its developer. */
export interface Overview {
  docsPath?: string
  specPath?: string
  resources: ResourceOverview[]
}

export interface ResourceOverview {
  name: string
  source: string
  routes: RouteOverview[]
  /** The options that are set, each with what it holds. */
  facts: [label: string, values: string[]][]
  warning?: string
}

interface RouteOverview {
  method: string
  path: string
  operation: string
  access: string
  unguarded: boolean
}

export function overviewOf(app: App, baseURL: string): Overview {
  const base = baseURL.replace(/\/+$/, '')
  const { docsPath, specPath, routes } = app.engine.overview()
  const resources = app.resources.filter(({ model }) => model.path).map((resource): ResourceOverview => ({
    name: resource.model.name,
    source: sourceInWords(resource),
    routes: routes.filter(({ owner }) => owner === resource.model.id).map(route => ({
      method: route.method,
      path: base + route.path,
      operation: route.operation,
      access: accessInWords(app, route.rules),
      unguarded: isUnguardedWrite(app, route),
    })),
    facts: factsOf(app, resource),
    warning: warningFor(app, resource, routes),
  }))
  return {
    docsPath: docsPath ? base + docsPath : undefined,
    specPath: specPath ? base + specPath : undefined,
    resources,
  }
}

function sourceInWords({ model }: Resource): string {
  if (model.source.kind === 'store') return 'built-in store'
  return model.abilities.length ? 'provider' : 'operations only'
}

/** An operation may be a sign-up or a search, so one that is made public by name is taken as meant. */
function isUnguardedWrite(app: App, { method, rules, resource, operation }: GuardedRoute): boolean {
  if (method === 'GET' || rules.some(rule => rule.kind !== 'public')) return false
  return app.resources[resource]!.definition.auth?.operations?.[operation] !== 'public'
}

function warningFor(app: App, { model, definition }: Resource, routes: GuardedRoute[]): string | undefined {
  const open = routes.filter(route => route.resource === model.id && isUnguardedWrite(app, route))
  if (!open.length) return undefined
  const operations = [...new Set(open.map(route => route.operation))].join(', ')
  const hasMiddleware = [app.options.middlewares ?? [], definition.middlewares ?? []].flat().length > 0
  const guards = [definition.auth?.scope && 'its scope', hasMiddleware && 'middleware'].filter(Boolean).join(' or ')
  return `Anyone may write to ${model.name} without signing in (${operations})${guards && `, unless ${guards} refuses`}. `
    + 'To restrict that, set "auth" in its definition.'
}

function factsOf(app: App, { model, definition, relationships }: Resource): ResourceOverview['facts'] {
  const guarded = (rules: Record<string, Rule>) =>
    Object.entries(rules).map(([field, rule]) => `${field}: ${accessInWords(app, [rule])}`)
  const declared = [...relationships.values()].filter(({ internal }) => !internal)
  const facts: ResourceOverview['facts'] = [
    ['Relationships', declared.map(({ name, link, target }) => `${name}: ${link.kind} ${target.name}`)],
    ['Filters', model.filters],
    ['Search', model.search],
    ['Hidden', model.hidden],
    ['Read-only', model.readOnly],
    ['Who may read', guarded(model.readRules)],
    ['Who may write', guarded(model.writeRules)],
    ['Rows', definition.auth?.scope ? ['limited by a scope'] : []],
    ['Hooks', Object.keys(definition.hooks ?? {})],
    ['Options', (['bulk', 'etag'] as const).filter(option => model[option])],
  ]
  return facts.filter(([, values]) => values.length)
}

function accessInWords(app: App, rules: Rule[]): string {
  if (rules.some(rule => rule.kind === 'deny')) return 'nobody'
  const needs = rules.flatMap((rule) => {
    if (rule.kind !== 'require') return []
    const { roles, permissions, allowAnonymous } = rule
    return [
      ...allowAnonymous || roles.length || permissions.length ? [] : ['signed in'],
      ...roles.length ? [`role ${roles.join(' or ')}`] : [],
      ...permissions.map(permission => `permission ${permission}`),
      ...rule.function === null ? [] : [functionInWords(app, rule.function)],
    ]
  })
  return [...new Set(needs)].join(', ') || 'anyone'
}

function functionInWords({ functions, options }: App, id: number): string {
  const named = Object.entries(options.auth?.policies ?? {}).find(([, policy]) => policy === functions[id])
  return named ? `policy ${named[0]}` : 'a function decides'
}
