/** Where the diagram's boxes and lines go. */
import { Graph, layout } from '@dagrejs/dagre'
import type { AdminField, AdminResource } from '../../module/protocol/admin.js'

export const BOX = { width: 230, heading: 40, row: 26, padding: 10 }
const MAX_ROWS = 14
const LETTER_WIDTH = 6.8

interface Point { x: number, y: number }

export interface Box extends Point {
  resource: AdminResource
  fields: AdminField[]
  /** How many fields found no room. */
  more: number
  height: number
}

/** One foreign key or junction, whichever of its sides declare a relationship over it. */
interface Link {
  from: string
  to: string
  names: string[]
  manyFrom: boolean
  manyTo: boolean
}

export interface Line extends Link, Point {
  path: string
}

interface Diagram {
  boxes: Box[]
  lines: Line[]
  width: number
  height: number
}

/** Parents lie to the left of their children, or above them with `upright`. */
export function layOut(resources: AdminResource[], upright: boolean): Diagram {
  const graph = new Graph({ multigraph: true })
  graph.setGraph({ rankdir: upright ? 'TB' : 'LR', nodesep: 32, ranksep: 60, marginx: 24, marginy: 24 })
  const sized = resources.map((resource) => {
    const fields = resource.fields.slice(0, MAX_ROWS)
    const more = resource.fields.length - fields.length
    const height = BOX.heading + BOX.padding + (fields.length + Math.sign(more)) * BOX.row
    graph.setNode(resource.path, { width: BOX.width, height })
    return { resource, fields, more, height }
  })
  const links = linksOf(resources)
  for (const [index, { from, to, names }] of links.entries()) {
    graph.setEdge(from, to, { width: names.join(' · ').length * LETTER_WIDTH, height: 20, labelpos: 'c' }, String(index))
  }
  layout(graph)

  const boxes = sized.map((box) => {
    const { x, y } = graph.node(box.resource.path) as Point
    return { ...box, x: x - BOX.width / 2, y: y - box.height / 2 }
  })
  const boxAt = (path: string) => boxes.find(({ resource }) => resource.path === path)!
  const lines = links.map((link, index) => {
    const { x, y, points } = graph.edge(link.from, link.to, String(index)) as Point & { points: Point[] }
    const [from, to] = [boxAt(link.from), boxAt(link.to)]
    if (from === to) return { ...link, x, y, path: upright ? loopBeside(from, x) : loopBelow(from, y) }
    const between = points.slice(1, -1)
    const anchorOf = upright ? endOf : sideOf
    const route = [anchorOf(from, between[0]!), ...between, anchorOf(to, between.at(-1)!)]
    return { ...link, x, y, path: curveThrough(route, upright) }
  })
  const { width = 0, height = 0 } = graph.graph() as { width?: number, height?: number }
  return { boxes, lines, width, height }
}

/** Each link runs from the parent to the child that holds the key. */
function linksOf(resources: AdminResource[]): Link[] {
  const links = new Map<string, Link>()
  for (const { path, relationships } of resources) {
    for (const { name, kind, target, foreignKey } of relationships) {
      const manyFrom = kind === 'belongsToMany'
      const [from, to] = (manyFrom ? [path, target].sort() : kind === 'belongsTo' ? [target, path] : [path, target]) as [string, string]
      const key = JSON.stringify([from, to, foreignKey])
      const { names = [], manyTo = true } = links.get(key) ?? {}
      links.set(key, { from, to, names: [...names, name], manyFrom, manyTo: manyTo && kind !== 'hasOne' })
    }
  }
  return [...links.values()]
}

/** A point along an edge of a box, drawn from its middle some way to `towards`. */
function along(start: number, length: number, towards: number): number {
  const [middle, reach] = [start + length / 2, length / 2 - 16]
  return middle + Math.max(-reach, Math.min(reach, (towards - middle) / 2))
}

function sideOf({ x, y, height }: Box, towards: Point): Point {
  return { x: towards.x > x ? x + BOX.width : x, y: along(y, height, towards.y) }
}

function endOf({ x, y, height }: Box, towards: Point): Point {
  return { x: along(x, BOX.width, towards.x), y: towards.y > y ? y + height : y }
}

/** It leaves and reaches each point along the diagram's axis, so that its marks sit square on the boxes. */
function curveThrough(points: Point[], upright: boolean): string {
  return points.map(({ x, y }, index) => {
    const last = points[index - 1]
    if (!last) return `M${x} ${y}`
    const [midX, midY] = [(last.x + x) / 2, (last.y + y) / 2]
    return upright ? `C${last.x} ${midY} ${x} ${midY} ${x} ${y}` : `C${midX} ${last.y} ${midX} ${y} ${x} ${y}`
  }).join('')
}

function loopBeside({ x, y, height }: Box, furthest: number): string {
  return `M${x + BOX.width} ${y + 20}H${furthest - 12}q12 0 12 12V${y + height - 32}q0 12-12 12H${x + BOX.width}`
}

function loopBelow({ x, y, height }: Box, lowest: number): string {
  return `M${x + 30} ${y + height}V${lowest - 12}q0 12 12 12H${x + BOX.width - 42}q12 0 12-12V${y + height}`
}
