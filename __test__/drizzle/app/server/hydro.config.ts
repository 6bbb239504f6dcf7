import { defineHydroConfig } from '#hydro'
import { fromBetterAuth } from '@muffe/hydro/better-auth'

export default defineHydroConfig({ auth: { provider: fromBetterAuth(auth), defaultAccess: 'authenticated' } })
