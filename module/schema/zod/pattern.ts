// Rewrites a JavaScript pattern for the engine, which matches ASCII text only. Each piece that stands for one character
// is replaced by the ASCII characters that JavaScript itself says it matches, so no flag or escape can be misread.
import type { StringCheck } from '../../protocol/validate.js'

const STRUCTURE = String.raw`\((?:\?(?:[:=!]|<[\w$]+>))?(?!\?)|[)|^$]|\\[bB]|(?:[*+?]|\{\d+(?:,\d*)?\})\??`
const CHARACTER = String.raw`\[(?:\\[^]|[^\]\\])*\]|\\(?:x[\da-fA-F]{2}|u(?![dD][89a-fA-F])[\da-fA-F]{4}|[dDsSwWfnrtv]|[^a-zA-Z\d])|[^\\(]`
const TOKENS = new RegExp(`(${STRUCTURE})|${CHARACTER}`, 'gy')
const UNICODE_TOKENS = new RegExp(String.raw`(${STRUCTURE})|\\[pPu]\{[^}]+\}|${CHARACTER}`, 'guy')

const translations = new Map<string, StringCheck[] | undefined>()
const classes = new Map<string, string>()

/** Nothing for a pattern with back-references, multiline anchors, or lookarounds other than after a leading `^`. */
export function translatePattern(pattern: RegExp): StringCheck[] | undefined {
  const key = String(pattern)
  if (!translations.has(key)) translations.set(key, translate(pattern))
  return translations.get(key)
}

function translate({ source, flags, unicode }: RegExp): StringCheck[] | undefined {
  const matches = [...source.matchAll(unicode ? UNICODE_TOKENS : TOKENS)]
  if (/[^dgisu]/.test(flags) || matches.map(([text]) => text).join('') !== source) return undefined
  const tokens = matches.map(([text, structure]) => {
    if (!structure) return asciiClass(text, flags.replace('g', ''))
    return text === '(' || text.startsWith('(?<') ? '(?:' : text
  })

  // `^(?=a)(?!b)c` holds where `^a` and `^c` match and `^b` doesn't.
  const checks: StringCheck[] = []
  while (tokens[0] === '^' && isLookahead(tokens[1]) && !hasAlternatives(tokens)) {
    const [opening, ...inner] = tokens.splice(1, depths(tokens).indexOf(0, 1))
    if (inner.some(isLookahead) || /^[*+?{]/.test(tokens[1] ?? '')) return undefined
    const anchored = `^(?:${inner.join('')}`
    checks.push(opening === '(?=' ? { matches: anchored } : { avoids: anchored })
  }
  return tokens.some(isLookahead) ? undefined : [...checks, { matches: tokens.join('') }]
}

function isLookahead(token: string | undefined): boolean {
  return token === '(?=' || token === '(?!'
}

/** The number of groups that are open after each token. */
function depths(tokens: string[]): number[] {
  let depth = 0
  return tokens.map(token => depth += token.startsWith('(') ? 1 : token === ')' ? -1 : 0)
}

function hasAlternatives(tokens: string[]): boolean {
  return depths(tokens).some((depth, index) => depth === 0 && tokens[index] === '|')
}

function literal(code: number): string {
  const character = String.fromCharCode(code)
  return /\w/.test(character) ? character : `\\x${code.toString(16).padStart(2, '0')}`
}

function asciiClass(piece: string, flags: string): string {
  const key = `${flags}/${piece}`
  if (!classes.has(key)) {
    const pattern = new RegExp(`^(?:${piece})$`, flags)
    const has = (code: number): boolean => code >= 0 && code < 128 && pattern.test(String.fromCharCode(code))
    let ranges = ''
    for (let start = 0; start < 128; start++) {
      if (!has(start)) continue
      let end = start
      while (has(end + 1)) end++
      ranges += start === end ? literal(start) : `${literal(start)}-${literal(end)}`
      start = end
    }
    // A class can't be empty, so name a byte that ASCII lacks.
    classes.set(key, `[${ranges || literal(0xFF)}]`)
  }
  return classes.get(key)!
}
