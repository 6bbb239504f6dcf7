import type { MaybePromise } from '../../utils/maybe.js'
import { authorizeQuery, queryNeedsAuthorization } from '../access/query.js'
import { checkPolicy, checkRoles } from '../access/rules.js'
import { changesLinks } from '../app/resource.js'
import { runHooks } from '../context/hooks.js'
import type { AuthorizedOperation, FinalParams, RootOperation } from '../context/root.js'
import { loadRecord } from '../read/find.js'
import { finalizeParams } from './params.js'

/**
 * The checks that every operation passes before its handler runs: the roles, what the query uses, and on a related
 * route the parent. The operation's own policy and scope need its record or its input, so its handler applies them.
 */
export function authorizeRequest(operation: RootOperation, params: FinalParams): MaybePromise<AuthorizedOperation> {
  const { parent, endpoint: { via } } = operation
  const parentParams = parent && finalizeParams(parent)
  if (parent) checkRoles(parent)
  // A change of links has no rule of its own. The rules of the parent and of the records with the keys apply.
  if (!via || !changesLinks(via, operation.name)) checkRoles(operation)

  if (!parent && !queryNeedsAuthorization(operation)) return operation.authorize(params.criteria)
  return authorizeQueryAndParent(operation, params, parentParams)
}

async function authorizeQueryAndParent(
  operation: RootOperation,
  params: FinalParams,
  parentParams: FinalParams | undefined,
): Promise<AuthorizedOperation> {
  const criteria = await authorizeQuery(operation, params)
  if (parentParams) {
    const parent = operation.parent!.authorize(parentParams.criteria)
    await loadRecord(parent)
    // The policy of a parent that is updated runs later, with the rest of that write.
    if (parent.name === 'get') {
      await checkPolicy(parent)
      await runHooks(parent, 'beforeRead')
    }
  }
  return operation.authorize(criteria)
}
