import { useHydro } from '#hydro'
import { typeOf } from '../cases/same'

const { db } = useHydro()
typeOf((await db.volumes.update('1', { year: 1965 })).size).is<'s' | 'l'>()
// @ts-expect-error -- no such size
await db.volumes.update('1', { size: 'm' })
