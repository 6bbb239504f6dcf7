/** Whom the page's requests are from. */
import { computed, ref } from 'vue'
import type { Auth } from '../../module/api/context.js'
import { stored } from './storage.js'

export interface ViewAs {
  /** Undefined for the developer's own session, and null for an anonymous caller. */
  auth?: Auth | null
  ignoresRules?: boolean
}

/** From the link that the dev server prints. */
export const token = stored('localStorage', 'token', '')

/** For an app whose callers sign in with this header, and not with a cookie. */
export const authorization = stored('sessionStorage', 'authorization', '')

/** What the server says of "view as". A build says nothing. */
export const viewAsState = ref<'allowed' | 'locked'>()

export const chosenView = stored<ViewAs>('sessionStorage', 'viewAs', {})

export const viewAs = computed(() => {
  const { auth, ignoresRules } = chosenView.value
  return viewAsState.value === 'allowed' && (auth !== undefined || ignoresRules) ? chosenView.value : undefined
})

export const callerHeaders = computed<Record<string, string>>(() => ({
  ...authorization.value && { authorization: authorization.value },
  ...viewAs.value && { 'x-hydro-token': token.value, 'x-hydro-view-as': encodeURIComponent(JSON.stringify(viewAs.value)) },
}))
