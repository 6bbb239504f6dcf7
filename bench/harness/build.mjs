// Makes the production build of one Nitro app. All get the same settings, and those with resources get hydro.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { build, createNitro, prepare } from 'nitropack'
import hydro from '../../dist/nitro/index.js'

const rootDir = process.argv[2]
const nitro = await createNitro({
  rootDir,
  preset: 'node-server',
  compatibilityDate: '2026-01-01',
  logLevel: 1,
  imports: false,
  modules: existsSync(join(rootDir, 'server/resources')) ? [hydro] : [],
  esbuild: { options: { target: 'node20' } },
})
await prepare(nitro)
await build(nitro)
await nitro.close()
