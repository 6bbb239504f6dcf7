// Runs every check on a built tree, the quickest first.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.mjs'

const PROTOCOL = 'module/protocol'

function protocol() {
  const entries = readdirSync(join(root, PROTOCOL), { recursive: true, withFileTypes: true })
  const paths = entries.filter(entry => entry.isFile()).map(entry => join(entry.parentPath, entry.name))
  return JSON.stringify(paths.sort().map(path => [path, readFileSync(path, 'utf8')]))
}

run('cargo fmt --all --check')
run('eslint --max-warnings 0')
run('depcruise module')
run('cargo clippy --workspace --all-targets -- -D warnings')

const before = protocol()
run('cargo test --workspace')
if (protocol() !== before) {
  console.error(`${PROTOCOL} was out of date with the Rust types. It has been written anew: commit it.`)
  process.exit(1)
}

// The build has checked the types of module/ already.
run('vue-tsc -p data-browser')
run('nuxt typecheck playground')
run('vitest run')

// The store again, on PostgreSQL as hosts offer it. __test__/support/databases.js reads the variable.
const STORE_TESTS = [
  ...['agreement', 'constraints', 'existing', 'filters', 'migration', 'records', 'transactions'].map(name => `store/${name}`),
  ...['aggregates', 'connect', 'soft-delete', 'text-and-json', 'updates'].map(name => `screens/${name}`),
  'migration/hints',
]
for (const server of ['pooled', 'unusual']) {
  process.env.POSTGRES = server
  run(`vitest run ${STORE_TESTS.map(name => `__test__/${name}.test.js`).join(' ')}`)
}
