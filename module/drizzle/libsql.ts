/**
 * Begins a transaction on a libSQL file, and waits while another connection writes. libSQL's own way fails at once, and
 * leaves a statement open on the connection, after which none of its commits succeeds.
 */
import { patiently } from '../store/sqlite/errors.js'
import type { Database } from './database.js'
import { sqlite } from './dialects/sqlite.js'

interface Transaction {
  executeMultiple: (script: string) => Promise<void>
  close: () => void
}

interface Client {
  transaction: (mode: 'deferred') => Promise<Transaction>
}

export function transactOnFile(database: Database, run: (transaction: Database) => Promise<void>): Promise<void> {
  const { session, $client } = database.$primary ?? database
  // Drizzle's session asks its client for the transaction, and takes no options for it.
  const client = { transaction: async () => patiently(() => begin($client as Client)) }
  return (Object.create(session!, { client: { value: client } }) as Database).transaction(run)
}

async function begin(client: Client): Promise<Transaction> {
  const transaction = await client.transaction('deferred')
  try {
    // Unlike a single statement, a script leaves nothing open when it fails.
    await transaction.executeMultiple('rollback; begin immediate')
    return transaction
  } catch (error) {
    transaction.close()
    throw sqlite.translate(((error as Error).cause ?? error) as Error)
  }
}
