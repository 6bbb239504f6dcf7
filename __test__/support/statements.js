import { StatementSync } from 'node:sqlite'
import pg from 'pg'
import { vi } from 'vitest'

/** The answer's body, with the number of statements that the database was sent for it. */
export async function counted(request) {
  const spies = [vi.spyOn(pg.Client.prototype, 'query'), ...['all', 'run'].map(method => vi.spyOn(StatementSync.prototype, method))]
  const { body } = await request()
  const statements = spies.reduce((sum, spy) => sum + spy.mock.calls.length, 0)
  spies.forEach(spy => spy.mockRestore())
  return { body, statements }
}
