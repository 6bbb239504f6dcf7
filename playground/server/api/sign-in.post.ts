import { ROLES } from '#shared/members'
import { z } from 'zod'

const body = z.object({ role: z.enum(ROLES) })

// The playground takes a visitor's word for their role. A real app checks a password, or asks an OAuth provider.
export default defineEventHandler(async (event) => {
  const { role } = await readValidatedBody(event, body.parse)
  await replaceUserSession(event, { user: { id: role, roles: [role] } })
})
