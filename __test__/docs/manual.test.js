import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { BUILD_TIMEOUT, copyApp, createApp, NUXT, ROOT as root, write as writeFiles } from '../support/apps.js'

const manual = readdirSync(join(root, 'docs'))
  .filter(name => name.endsWith('.md'))
  .map(name => `docs/${name}`)
const pages = new Map(
  ['README.md', 'CONTRIBUTING.md', ...manual].map(path => [path, readFileSync(join(root, path), 'utf8')]),
)

/** What Nuxt and Nitro declare for an app. */
const GLOBALS = `import type { ModuleOptions } from '@muffe/hydro'
import '@muffe/hydro/nitro'
import '#hydro'

declare global {
  const defineNuxtConfig: (config: import('nuxt/schema').NuxtConfig & { hydro?: ModuleOptions }) => unknown
  const defineNitroPlugin: typeof import('nitropack/runtime').defineNitroPlugin
  const defineEventHandler: typeof import('h3').defineEventHandler
}
`

/** A page's examples are the files of one app. Each is named by its first line, so they can import each other. */
function examplesOf(page) {
  const files = new Map()
  for (const [index, [, code]] of [...page.matchAll(/^```ts\n(.*?)^```$/gms)].entries()) {
    const name = /^\/\/ (\S+\.ts)$/m.exec(code)?.[1] ?? 'example.ts'
    files.set(files.has(name) ? name.replace(/\.ts$/, `.${index}.ts`) : name, code)
  }
  return files
}

/** Registers the resources that a page's examples reach by path, as Nuxt would. No two such pages may share a path. */
function registryOf(examples) {
  const members = examples.flatMap(([file]) => {
    const [, page, name] = /^(.*\.md)\/server\/resources\/(\w+)\.ts$/.exec(file) ?? []
    const use = new RegExp(`(?:\\bdb|\\.api|\\.as\\(.*\\))\\.${name}s\\.`)
    const isUsed = page && examples.some(([other, code]) => other.startsWith(page) && use.test(code))
    return isUsed ? `${name}s: typeof import('./${file.slice(0, -3)}').default` : []
  })
  return `declare module '#hydro' {\n  interface HydroResources { ${members.join(', ')} }\n}\n`
}

it('has examples that pass the type check', { timeout: BUILD_TIMEOUT }, () => {
  const examples = [...pages].flatMap(([path, page]) =>
    [...examplesOf(page)].map(([name, code]) => [join(path, name), code]))
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: 'esnext',
    module: 'preserve',
    moduleDetection: 'force',
    types: ['node'],
    paths: { '#hydro': [join(root, 'dist/nitro/server/alias.d.ts')] },
  }
  const folder = createApp({
    ...Object.fromEntries(examples),
    'globals.ts': GLOBALS + registryOf(examples),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  const { stdout, status } = spawnSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc')], {
    cwd: folder,
    encoding: 'utf8',
  })
  expect([stdout, status]).toEqual(['', 0])
  expect(examples.length).toBeGreaterThan(20)
})

it('has components that pass the type check in the playground', { timeout: BUILD_TIMEOUT }, () => {
  const components = [...[...pages.values()].join('').matchAll(/^```vue\n(.*?)^```$/gms)]
  const files = components.map(([, code], index) => [`app/components/Example${index}.vue`, code])
  const cwd = writeFiles(copyApp('playground'), Object.fromEntries(files))
  const { stdout, status } = spawnSync(process.execPath, [NUXT, 'typecheck'], { cwd, encoding: 'utf8' })
  expect([files.length > 0, status], stdout).toEqual([true, 0])
})

it('has no link to a page or a heading that isn\'t there', () => {
  const anchorOf = title => title.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-')
  const anchorsOf = page => [...page.matchAll(/^#+ (.*)$/gm)].map(([, title]) => anchorOf(title))
  const broken = [...pages].flatMap(([path, page]) =>
    [...page.matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path
      return existsSync(join(root, target)) && (!anchor || anchorsOf(pages.get(target)).includes(anchor))
        ? []
        : `${path}: ${link}`
    }))
  expect(broken).toEqual([])
})

it('is whole in llms-full.txt, and listed in llms.txt', () => {
  const [index, full] = ['llms.txt', 'llms-full.txt'].map(name => readFileSync(join(root, name), 'utf8'))
  const forUsers = manual.filter(path => path !== 'docs/architecture.md')
  expect(forUsers.filter(path => !index.includes(`(${path})`) || !full.includes(pages.get(path)))).toEqual([])
})
