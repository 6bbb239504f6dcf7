import { watch } from 'chokidar'
import type { Nitro } from 'nitropack/types'
import { dirname, normalize } from 'pathe'
import { configFiles, type Project, resourceFiles, scriptFiles, searchedPaths, seedFile } from './scan.js'

const isWithin = (path: string, folder: string) => `${path}/`.startsWith(`${folder}/`)

/** Rebuilds the dev server when a file comes or goes. The bundler itself follows edits to the files that it knows. */
export function watchFiles(nitro: Nitro, project: Project): void {
  const targets = project.layers.flatMap(searchedPaths)
  // A folder that isn't there yet can't be watched, so this starts at the root and follows only the way to the targets.
  const starts = project.layers.flatMap(({ root, server, resources }) =>
    [server, resources].map(folder => isWithin(folder, root) ? root : dirname(folder)))
  const ignored = (path: string) =>
    !targets.some(target => isWithin(normalize(path), target) || isWithin(target, normalize(path)))

  const list = () =>
    [...resourceFiles(project), ...configFiles(project), ...scriptFiles(project).values(), seedFile(project)].join('\n')
  let known = list()
  const rescan = () => {
    const found = list()
    if (found === known) return
    known = found
    void nitro.hooks.callHook('rollup:reload')
  }

  const watcher = watch([...new Set(starts)], { ignoreInitial: true, ignored })
    .on('ready', rescan)
    .on('all', rescan)
    .on('error', error => nitro.logger.warn('hydro can\'t watch the resource files:', error))
  nitro.hooks.hook('close', () => watcher.close())
}
