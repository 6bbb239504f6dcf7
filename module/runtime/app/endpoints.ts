import type { Handler } from '../../api/middleware.js'
import type { CustomOperation } from '../../api/resource.js'
import type { OperationModel } from '../../protocol/model.js'
import type { Route } from '../../protocol/route.js'
import { handlersFor } from './middlewares.js'
import { changesLinks, LINK_CHANGES } from './resource.js'
import type { Relationship, Resource } from './resource.js'

/** What is the same for every request to one operation of one resource, on its own route or a related one. */
export interface Endpoint {
  resource: Resource
  operation: string
  /** On a related route, the relationship that the URL goes through. */
  via?: Relationship
  /** On a related route, the operation that the route implies on the parent: `get` or `update`. */
  parent?: Endpoint
  /** Set if the operation is a custom one. */
  custom?: OperationModel
  /** The definition of a custom operation, or the action that replaces the work of a built-in one. */
  action?: CustomOperation
  /** The app's middleware. It runs first. */
  globalMiddleware: Handler[]
  /** The resource's middleware, then the operation's. */
  ownMiddleware: Handler[]
  /** Whether any middleware runs, including the parent's. */
  hasMiddleware: boolean
}

/** Builds each endpoint on first use. */
export class Endpoints {
  readonly #built = new Map<Resource | Relationship, Map<string, Endpoint>>()

  constructor(
    private readonly resources: Resource[],
    private readonly globalMiddleware: unknown,
  ) {}

  find({ resource, operation, parent }: Route): Endpoint {
    const via = parent && this.resources[parent.resource]!.relationships.get(parent.relationship)
    return this.#get(this.resources[resource]!, operation, via)
  }

  #get(resource: Resource, operation: string, via?: Relationship): Endpoint {
    let endpoints = this.#built.get(via ?? resource)
    if (!endpoints) this.#built.set(via ?? resource, endpoints = new Map())
    let endpoint = endpoints.get(operation)
    if (!endpoint) endpoints.set(operation, endpoint = this.#build(resource, operation, via))
    return endpoint
  }

  #build(resource: Resource, operation: string, via?: Relationship): Endpoint {
    const pick = <T>(all?: Record<string, T>): T | undefined =>
      all && Object.hasOwn(all, operation) ? all[operation] : undefined
    const nearest = via ? via.actions : resource.actions
    const action = pick(nearest?.operations) ?? pick(nearest?.replaced) ?? pick(resource.actions?.replaced)
    const custom = pick((via ?? resource.model).customOperations)
    const writesParent = operation === 'create' || LINK_CHANGES.includes(operation)
    const parent = via && this.#get(via.owner, writesParent ? 'update' : 'get')

    // Middleware that guards `update` must also run for the writes that only change links, and that of `delete` for
    // the write that undoes one.
    const alias = via && changesLinks(via, operation) ? 'update' : resource.restores(operation) ? 'delete' : undefined
    const handlers = (written: unknown): Handler[] => handlersFor(written, operation, alias)
    const globalMiddleware = handlers(this.globalMiddleware)
    const ownMiddleware = [resource.definition.middlewares, action?.middlewares].flatMap(handlers)
    const hasMiddleware = globalMiddleware.length + ownMiddleware.length + (parent?.ownMiddleware.length ?? 0) > 0
    return { resource, operation, via, parent, custom, action, globalMiddleware, ownMiddleware, hasMiddleware }
  }
}
