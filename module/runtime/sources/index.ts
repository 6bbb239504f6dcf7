import type { Store } from '../../store/index.js'
import type { Resource } from '../app/resource.js'
import type { Source } from '../app/source.js'
import { OrderedSource } from './ordered.js'
import { ProviderSource } from './provider.js'
import { StoreSource } from './store.js'

export function createSource(resource: Resource, store: Store): Source {
  const { model } = resource
  if (model.source.kind === 'provider') return new ProviderSource(resource, store, model.source.appliesWhere)
  if (model.source.kind === 'adapter') return new ProviderSource(resource, store, true)
  return model.position ? new OrderedSource(model, store, model.position) : new StoreSource(model, store)
}
