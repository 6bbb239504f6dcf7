import { createTestHydro } from '@muffe/hydro/test'
import { registerEndpoint } from '@nuxt/test-utils/runtime'
import { expect, test } from 'vitest'

test('in a browser, the client asks under publicPath', async () => {
  registerEndpoint('/v1/api/notes/1', () => ({ id: 1 }))
  expect(await useHydroClient().notes.get(1)).toEqual({ id: 1 })
})

test('an instance leaves the app\'s $fetch alone', async () => {
  const before = globalThis.$fetch
  await (await createTestHydro()).close()
  expect(globalThis.$fetch).toBe(before)
})
