/** `LISTEN` and `NOTIFY`, by which an instance tells the others to read the change log. */
import type { Client } from 'pg'
import type { Driver, Signals } from '../driver.js'
import type { Connection } from './connection.js'

const CHANNEL = 'hydro_changes'

interface Connections {
  connect: () => Promise<Connection>
  write: Driver['write']
  newClient: () => Client
}

export function createSignals({ connect, write, newClient }: Connections): Signals {
  return {
    async send(sender) {
      await write(session => session.rows(`SELECT pg_notify('${CHANNEL}', $1)`, [sender]))
    },
    async listen({ signal, lost }) {
      const connection = await connect()
      connection.release()
      // A pooler would leave the `LISTEN` on a session that others then use.
      if (connection.isPooled) return undefined

      const client = newClient()
      const close = (): void => void client.off('end', lost).end().catch(() => {})
      client.on('error', () => {}).on('notification', ({ payload = '' }) => signal(payload))
      try {
        await client.connect()
        await client.query(`LISTEN ${CHANNEL}`)
      } catch (error) {
        close()
        throw error
      }
      client.once('end', lost)
      return { close }
    },
  }
}
