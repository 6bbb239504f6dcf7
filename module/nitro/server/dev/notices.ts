/** What the dev server's worker tells the main thread to print. */
export interface Notices {
  adminPath: string
  docsPath?: string
  sqliteLibrary?: string
  warnings: string[]
  /** Where the resources are served. */
  paths: string[]
}

export const channelName = (root: string): string => `hydro:${root}`
