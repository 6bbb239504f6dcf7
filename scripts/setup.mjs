// Makes a clone ready to run. It starts on the machine's own Node, before anything is installed.
import { statSync } from 'node:fs'
import { join } from 'node:path'
import { root, run } from './run.mjs'

const changedAt = path => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0
const installed = changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')

// Installing ends with the `prepare` script, which is the build.
run(installed ? 'npm run build' : 'npm install --no-save --include=dev --ignore-scripts=false --loglevel=error')
