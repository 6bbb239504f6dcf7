import type { FileStorage } from '../../api/file.js'
import type { HydroOptions } from '../../api/options.js'
import type { DevServer } from '../../runtime/app/app.js'
import type { AppRoute } from './routes.js'
import type { GetUserSession, SessionConfig } from './sessions.js'

export interface Build {
  stage: 'development' | 'prerender' | 'command' | 'test' | 'production'
  debug: boolean
  /** The project's folder, while the server runs inside it. */
  root?: string
  listsBetterSqlite: boolean
  /** The preset's name, if it is one of functions. */
  serverless?: string
}

export interface AppFile {
  path: string
  exports: { default?: unknown }
}

/** What the build has found out about the app. */
export interface Manifest {
  build: Build
  options: Omit<HydroOptions, 'resources'>
  resources: AppFile[]
  /** The least important first. */
  configs: AppFile[]
  scripts: [name: string, file: AppFile][]
  loadSeed?: () => Promise<AppFile>
  routes: AppRoute[]
  devServer?: DevServer
  runtimeConfig: { app: { baseURL: string }, session?: SessionConfig }
  useStorage: (base?: string) => FileStorage & { getMount: (key: string) => { base: string } }
  /** There if the app has `nuxt-auth-utils`. */
  getUserSession?: GetUserSession
}
