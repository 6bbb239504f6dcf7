import { type Auth, defineHydroConfig } from '#hydro'
import { GUEST_CARD } from '#shared/members'

/** A librarian may act for any card, and everyone else for their own. */
function holds(auth: Auth | null, card: unknown) {
  return auth?.roles?.includes('librarian') || card === (auth?.userId ?? GUEST_CARD)
}

export default defineHydroConfig({
  auth: {
    policies: {
      holdsCard: ({ auth, input }) => holds(auth, input?.userId),
      isBorrower: ({ auth, entity }) => holds(auth, entity?.borrowerId),
    },
  },
})
