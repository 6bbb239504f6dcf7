/** The engine's description of the app. */
import { shallowRef } from 'vue'
import type { AdminField, AdminModel, AdminResource } from '../../module/protocol/admin.js'
import { idOf, type Row, send } from './api.js'
import { token, viewAsState } from './caller.js'

export const model = shallowRef<AdminModel>()

export async function loadModel(): Promise<void> {
  const headers: HeadersInit = token.value ? { 'x-hydro-token': token.value } : {}
  const response = await send('GET', '_admin/model.json', undefined, { headers })
  const loaded = await response.json() as AdminModel
  viewAsState.value = response.headers.get('x-hydro-view-as') as typeof viewAsState.value ?? undefined
  // An equal model would only make every view start again.
  if (JSON.stringify(loaded) !== JSON.stringify(model.value)) model.value = loaded
}

export function resourceAt(path: string | null | undefined): AdminResource | undefined {
  return model.value?.resources.find(resource => resource.path === path)
}

/** What stands for a record in a link or a picker. */
export function labelOf(resource: AdminResource, row: Row): string {
  return String(row[resource.labelField] || idOf(resource, row))
}

/** A field of which only the name is known. */
export function looseField(name: string, more?: Partial<AdminField>): AdminField {
  const flags = { required: false, nullable: false, clearable: false, hidden: false, computed: false }
  const unset = { description: null, default: null, references: null, maxBytes: null }
  return { name, kind: 'json', choices: [], setBy: [], fileTypes: [], ...flags, ...unset, ...more }
}
