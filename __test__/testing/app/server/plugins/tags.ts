import { z } from 'zod'
import { useHydro } from '#hydro'

export default defineNitroPlugin(({ hooks }) => {
  useHydro().define({ name: 'Tag', schema: z.object({ id: z.string() }) })
  hooks.hook('close', () => console.info('The plugin has closed.'))
})
