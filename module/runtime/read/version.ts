import type { Addressed } from '../pipeline/addressed.js'
import { jsonOf } from '../records.js'
import type { Row } from '../records.js'
import { project } from './conceal.js'

/** What an entity tag is made of: as much of the stored record as the caller may read on this route. */
export async function versionOf(call: Addressed, record: Row): Promise<string> {
  const reading = call.about('get', call.id)
  const [readable] = await project(reading, [record], { fields: call.via?.select ?? undefined, except: [] })
  // Nothing says that a provider gives its keys in one order, or tells null from absent every time.
  return jsonOf(
    Object.entries(readable!)
      .filter(([, value]) => value != null)
      .sort(([left], [right]) => left < right ? -1 : 1),
  )
}
