import type { Schema } from '../../api/schema.js'
import type { Zod } from './def.js'

/** The newest Zod that the engine's rules are known to agree with. A patch release is taken to agree too. */
const KNOWN = { major: 4, minor: 6 }

/** What to tell the developer, if the schema is from a Zod whose checks may differ from the engine's. */
export function newerZodWarning(schema: Schema): string | undefined {
  const { major = 0, minor = 0 } = (schema as Partial<Zod>)._zod?.version ?? {}
  if (major < KNOWN.major || (major === KNOWN.major && minor <= KNOWN.minor)) return undefined
  return `Zod ${major}.${minor} is newer than this version of hydro knows (${KNOWN.major}.${KNOWN.minor}), so Zod alone `
    + 'validates its schemas, which is slower for large bodies. A later version of hydro may know it.'
}
