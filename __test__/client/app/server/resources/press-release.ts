import { defineResource } from '#hydro'

interface PressRelease { id: string, headline: string }

export default defineResource<PressRelease>({
  name: 'PressRelease',
  provider: { list: () => [{ id: '1', headline: 'Open on Sundays' }] },
})
