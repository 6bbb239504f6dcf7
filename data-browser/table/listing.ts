/** What a table lists, as its URL says. */
import type { Query } from '../../module/client/query.js'
import type { AdminRelationship, AdminResource } from '../../module/protocol/admin.js'
import { pathOfRecord } from '../app/api.js'
import type { Params } from '../app/location.js'
import { resourceAt } from '../app/model.js'
import { attempt } from '../app/storage.js'
import { parseConditions, whereOf } from './conditions.js'

export interface Listing {
  /** The resource's path, or a related route. */
  path: string
  /** Without the page. */
  query: Query
  page: number
  pageSize: number
  parent?: { resource: AdminResource, id: string, relationship: AdminRelationship }
}

const PAGE_SIZE = 50

export function listingOf(resource: AdminResource, params: Params): Listing {
  const { search, sort, deleted } = params
  const parent = parentOf(resource, params)
  return {
    path: parent ? `${pathOfRecord(parent.resource, parent.id)}/${parent.relationship.name}` : resource.path,
    query: { where: whereOf(parseConditions(params.filter)), search, sort, deleted },
    page: Math.max(1, Number.parseInt(params.page ?? '') || 1),
    pageSize: Math.min(PAGE_SIZE, resource.pageSizes.max),
    parent,
  }
}

/** Only a relationship that the model has, so that a link can't make the page call any other URL. */
function parentOf(target: AdminResource, { parent, parentId: id, via }: Params): Listing['parent'] {
  const resource = resourceAt(parent)
  const relationship = resource?.relationships.find(({ name, target: path }) => name === via && path === target.path)
  if (!resource || !relationship || !id) return undefined
  return attempt(() => pathOfRecord(resource, id)) ? { resource, id, relationship } : undefined
}
