// Writes llms.txt, an index of the manual, and llms-full.txt, all of it in one file.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './run.mjs'

const read = path => readFileSync(join(root, path), 'utf8')
const { description } = JSON.parse(read('package.json'))

// The README's table of pages gives their order and what each is about.
const pages = [...read('README.md').matchAll(/^\| \[(.+?)\]\((docs\/.+?\.md)\) \| (.+?) \|$/gm)]
const heading = `# hydro\n\n> ${description}.\n`
const index = pages.map(([, title, path, about]) => `- [${title}](${path}): ${about}`).join('\n')

writeFileSync(join(root, 'llms.txt'), `${heading}\nThe whole manual is in [llms-full.txt](llms-full.txt).\n\n## Pages\n\n${index}\n`)
writeFileSync(join(root, 'llms-full.txt'), [heading, ...pages.map(([, , path]) => read(path).replace(/^#/, '##'))].join('\n'))
