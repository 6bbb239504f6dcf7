export const ROLES = ['member', 'librarian'] as const
export type Role = typeof ROLES[number]

/** Visitors who aren't signed in share one library card, so the API can be tried with a bare `curl`. */
export const GUEST_CARD = 'demo-user'
