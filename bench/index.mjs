// `npm run bench`: installs the peers, and only then loads what imports them.
import { statSync } from 'node:fs'
import { run } from '../scripts/run.mjs'

const changedAt = path => statSync(new URL(path, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  run('npm ci --prefix bench --ignore-scripts --loglevel=error')
}
await import('./harness/run.mjs')
