import manifest from '#hydro-manifest'
import { defineEventHandler, getQuery } from 'h3'
import type { AnyResource, CustomOperation } from '../../api/resource.js'
import { type Route, trimmed } from '../../client/outline.js'
import { defaultPath } from '../../engine/index.js'
import type { ResourceOutline } from '../app/client.js'

let outlines: Map<unknown, ResourceOutline> | undefined

/**
 * Tells the app's client what it must know of one resource. A build can't: it would have to run the resource files.
 * A resource that `hydro.define()` added gets the client's defaults.
 */
export default defineEventHandler((event): ResourceOutline => {
  outlines ??= outlinesOf(manifest.resources.map(file => file.exports.default as AnyResource))
  return outlines.get(getQuery(event).resource) ?? {}
})

function outlinesOf(resources: AnyResource[]): Map<unknown, ResourceOutline> {
  const pathOf = ({ name, path }: AnyResource) => path === undefined ? defaultPath(name) : trimmed(path)
  const paths = new Map(resources.flatMap(each => [[each.name, pathOf(each)], [pathOf(each), pathOf(each)]]))
  const links = resources.flatMap(each => Object.values(each.relationships ?? {}).flatMap((relationship) => {
    const others = [relationship.target, 'through' in relationship ? relationship.through : '']
    return others.flatMap(other => paths.get(other) ?? []).map(other => [pathOf(each), other])
  }))

  return new Map(resources.map((resource) => {
    const related = new Set([pathOf(resource)])
    for (const path of related) links.filter(link => link.includes(path)).flat().forEach(end => related.add(end))
    const operations = Object.entries(resource.customOperations ?? {}).map(([key, each]) => [key, routeOf(each)])
    // The client needn't find out whether these are custom operations.
    const { aggregate, upsert, softDelete: restore, files } = resource
    const builtIn = Object.entries({ aggregate, upsert, restore, upload: files, removeFile: files })
      .flatMap(([key, isOn]) => isOn ? [[key, false]] : [])
    const cursors = !resource.provider && !resource.processor
    const outline = { operations: Object.fromEntries([...builtIn, ...operations]), cursors, related: [...related] }
    return [pathOf(resource), outline]
  }))
}

function routeOf({ method, path, scope, loadEntity }: CustomOperation): Route {
  return { method: method?.toUpperCase(), path, scope: scope ?? (loadEntity ? 'item' : 'collection') }
}
