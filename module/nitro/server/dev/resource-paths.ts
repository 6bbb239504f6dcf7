import type { App } from '../../../runtime/app/app.js'

/** The lines that tell the developer where each resource is served. */
export function pathLines({ resources, settings, host }: App): string[] {
  const served = resources
    .filter(({ model }) => model.path)
    .map(({ model }) => ({ ...model, url: `${host.base}${settings.prefix}/${model.path}` }))
  if (served.length === 0) return []
  const advice = served.filter(({ irregularPlural }) => irregularPlural).map(({ name, url }) =>
    `${name} is served at ${url}, by an irregular plural. Set "path" in its definition to keep or change that.`)
  return [`Resources: ${served.map(({ url }) => url).join(', ')}`, ...advice]
}
