// Arbitrary schemas, each with values that are valid or nearly so. A specimen is `{ code, value }`: the schema as
// source text, so that a counter-example can be read and built with any Zod, and an arbitrary of its values.
import * as fc from 'fast-check'

const texts = [
  '',
  ' ',
  'a',
  'ab',
  'abc',
  'ABC',
  'abcdef',
  ' abc ',
  'abc\n',
  '\u00a0a\ufeff',
  '\u0085a',
  'a"\\b',
  '123',
  '١٢٣',
  'é',
  'İß',
  '😀',
  '😀😀',
  'a😀',
  'K',
  'passw0rd',
  'password',
  'a-b',
  'a\u2028',
  '\u0000',
]
const numbers = [
  0,
  1,
  -1,
  2,
  3,
  5,
  10,
  0.5,
  19.99,
  0.9999999999999999,
  1e21,
  5e-324,
  2 ** 31,
  2 ** 53 - 1,
  2 ** 53,
  -(2 ** 53),
]
const text = fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...texts) }, fc.string({ unit: 'grapheme', maxLength: 5 }))
const number = fc.constantFrom(...numbers)
const stray = fc.oneof(text, number, fc.constantFrom(null, true, false, [], {}, [1], ['a', 'b'], { a: 1 }, { length: 9 }))
const nearly = value => fc.oneof({ weight: 24, arbitrary: value }, stray)

const of = (code, ...values) => fc.constant({ code, value: fc.constantFrom(...values) })
const withChecks = (code, checks, value) => fc.array(fc.constantFrom(...checks), { maxLength: 2 })
  .map(chosen => ({ code: code + chosen.join(''), value }))

const string = withChecks('z.string()', [
  '.min(1)',
  '.min(2, "Longer")',
  '.max(3)',
  '.max(6)',
  '.max(20)',
  '.length(3)',
  '.min(2, { abort: true })',
  '.trim()',
  '.toLowerCase()',
  '.toUpperCase()',
  '.lowercase()',
  '.startsWith("a")',
  '.endsWith("c")',
  '.includes("b")',
  '.includes("b", { position: 2 })',
  '.normalize()',
  '.regex(/^abc$/i)',
  '.regex(/^k$/iu)',
  String.raw`.regex(/^\d+$/)`,
  String.raw`.regex(/^(?=.*\d).{8,}$/)`,
  String.raw`.regex(/^\S*$/g)`,
  String.raw`.regex(/^\p{L}+$/u)`,
  '.regex(/c$/m)',
  String.raw`.regex(/(.)\1/)`,
  '.regex(/^.{0,3}$/s)',
  '.regex(/^[^<>]*$/)',
], text)

const numeric = withChecks('z.number()', [
  '.int()',
  '.min(0)',
  '.max(10)',
  '.positive()',
  '.lt(1)',
  '.gt(-1, "Higher")',
  '.multipleOf(0.01)',
  '.multipleOf(5)',
], number)

const uuid = '123e4567-e89b-42d3-a456-426614174000'
const everyday = fc.oneof(
  of('z.string()', ...texts),
  of('z.string().max(1)', 'a', 'é', '😀', 'ab'),
  of('z.boolean()', true, false),
  of('z.email()', 'a@b.co', 'a.b+c@d.example', 'o\'n@b.co', 'a@b.co', '.a@b.co', 'a..b@c.de', 'é@b.co', 'a@b.co\n'),
  of('z.string().email().max(8)', 'a@b.co', 'abcd@b.co', 'a@b'),
  of('z.uuid()', uuid, uuid.toUpperCase(), uuid.replace('-4', '-0')),
  of('z.iso.date()', '2024-02-29', '2023-12-31', '2023-02-29'),
  of('z.iso.datetime()', '2024-01-01T10:00:00Z', '2024-01-01T10:00:00.123Z', '2024-01-01T10:00Z', '2024-01-01T10:00:00+02:00'),
  of('z.iso.datetime({ offset: true, local: true })', '2024-01-01T10:00:00+02:00', '2024-01-01T10:00', '2024-01-01'),
  of('z.ipv4()', '10.0.0.1', '1.1.1.256'),
  of('z.enum(["a", "b", "é"])', 'a', 'b', 'é', 'A'),
  of('z.enum({ One: 1, 1: "One" })', 1, 1, 'One'),
  of('z.literal([0, null, true])', 0, null, true, false),
  of('z.int()', ...numbers),
  of('z.int32()', 1, -(2 ** 31), 2 ** 31),
  of('z.null()', null),
  fc.constant({ code: 'z.unknown()', value: stray }),
)

const exotic = fc.oneof(
  of('z.url()', 'https://a.example/', ' https://a.example ', 'a'),
  of('z.base64()', 'YQ==', 'YQ='),
  of('z.iso.duration()', 'P1D', 'P'),
  of('z.coerce.number()', '12', 3, true, 'a'),
  of('z.coerce.date()', '2024-01-01', 0, 'never'),
  of('z.stringbool()', 'yes', 'off', 'maybe'),
  of('z.tuple([z.string(), z.number().optional()])', ['a'], ['a', 1], [1]),
  of('z.record(z.enum(["a", "b"]), z.number())', { a: 1, b: 2 }, { a: 1 }),
  of('z.object({ a: z.number() }).and(z.object({ b: z.string() }))', { a: 1, b: 'b', c: 0 }, { a: 1 }),
  of('z.undefined()', null),
)

const keys = ['a', 'b', 'c', 'd', 'a/b', 'a~b', 'é"', '0']
const RULE = 'value => spy(JSON.stringify(value)?.length % 7 !== 0)'

function object(field, tag) {
  const kind = fc.constantFrom('z.object(%)', 'z.object(%)', 'z.object(%)', 'z.strictObject(%)', 'z.looseObject(%)', 'z.object(%).catchall(z.number())')
  const fields = fc.uniqueArray(fc.tuple(fc.constantFrom(...keys), field), {
    minLength: 1,
    maxLength: 3,
    selector: ([key]) => key,
  })
  return fc.tuple(kind, fields).map(([kind, fields]) => {
    const all = tag ? [['kind', { code: `z.literal("${tag}")`, value: fc.constant(tag) }], ...fields] : fields
    const entries = all.map(([key, { value }]) => fc.option(nearly(value).map(sent => [key, sent]), { freq: 9 }))
    const extra = fc.option(fc.tuple(fc.constantFrom('x', 'y'), stray), { freq: 5 })
    const value = fc.tuple(fc.tuple(...entries), extra, fc.integer({ min: 0, max: 5 })).map(([sent, more, die]) => {
      const present = [...sent, die === 0 && more].filter(Boolean)
      return Object.fromEntries(die === 1 ? present.reverse() : present)
    })
    const shape = `{ ${all.map(([key, { code }]) => `${JSON.stringify(key)}: ${code}`).join(', ')} }`
    return { code: kind.replace('%', () => shape), value }
  })
}

const wrapped = (inner, ...forms) => fc.tuple(inner, fc.constantFrom(...forms)).map(([{ code, value }, form]) => ({
  code: form.replace('%', () => code),
  value: /null/.test(form) ? fc.option(value) : value,
}))

const { field } = fc.letrec(tie => ({
  field: fc.oneof(
    { maxDepth: 3, depthSize: 'medium' },
    { weight: 8, arbitrary: fc.oneof(everyday, everyday, everyday, string, string, numeric, exotic) },
    { weight: 6, arbitrary: tie('wrapper') },
    { weight: 2, arbitrary: tie('function') },
    { weight: 2, arbitrary: tie('array') },
    { weight: 2, arbitrary: object(tie('field')) },
    tie('record'),
    tie('union'),
    tie('tagged'),
  ),
  wrapper: wrapped(
    tie('field'),
    '%.optional()',
    '%.optional()',
    '%.nullable()',
    '%.nullish()',
    '%.default("d")',
    '%.default([{ a: 0 }])',
    '%.default(null).optional()',
    '%.default(1).nullable().optional()',
    'z.lazy(() => %)',
    '%.describe("A field")',
  ),
  function: wrapped(
    tie('field'),
    `%.refine(${RULE})`,
    `%.refine(${RULE}, { abort: true, path: ["p"] })`,
    `%.refine(async ${RULE}, "Later")`,
    '%.transform(value => [value])',
    '%.transform(async value => ({ value }))',
    '%.transform(() => undefined).default(2)',
    '%.default(() => "made")',
    '%.prefault("abc")',
    '%.catch("caught")',
    '%.readonly()',
    '%.optional().nonoptional()',
    'z.preprocess(value => value ?? "abc", %)',
  ),
  array: fc.tuple(tie('field'), fc.constantFrom('', '', '.min(1)', '.max(2)', '.length(2)', `.max(2).refine(${RULE})`, `.refine(${RULE}).max(2)`))
    .map(([{ code, value }, check]) => ({ code: `z.array(${code})${check}`, value: fc.array(nearly(value), { maxLength: 3 }) })),
  record: tie('field').map(({ code, value }) => ({
    code: `z.record(z.string(), ${code})`,
    value: fc.dictionary(fc.constantFrom(...keys), nearly(value), { maxKeys: 2 }),
  })),
  union: fc.tuple(tie('field'), tie('field'))
    .map(([a, b]) => ({ code: `z.union([${a.code}, ${b.code}])`, value: fc.oneof(a.value, b.value) })),
  tagged: fc.tuple(object(tie('field'), 'one'), object(tie('field'), 'two'))
    .map(([a, b]) => ({ code: `z.discriminatedUnion("kind", [${a.code}, ${b.code}])`, value: fc.oneof(a.value, b.value) })),
}))

export const records = object(field)
export const refinedRecords = wrapped(records, '%', '%', '%', '%', `%.refine(${RULE})`)

const piece = fc.constantFrom(
  'a',
  'B',
  '1',
  '.',
  '-',
  ' ',
  'é',
  '😀',
  '{',
  ']',
  '\\d',
  '\\W',
  '\\s',
  '\\.',
  '\\/',
  '\\x41',
  '\\u0061',
  '\\n',
  '[a-c]',
  '[^a]',
  '[]',
  '[^]',
  '[\\w-]',
  '[a&&b]',
  '[[a]',
  '\\b',
  '\\B',
  '^',
  '$',
  '|',
  '\\1',
  '\\p{Lu}',
  '\\cJ',
  '\\0',
)
const { source } = fc.letrec(tie => ({
  source: fc.array(tie('term'), { minLength: 1, maxLength: 3 }).map(terms => terms.join('')),
  term: fc.tuple(
    fc.oneof({ maxDepth: 2 }, { weight: 4, arbitrary: piece }, tie('group')),
    fc.constantFrom('', '', '', '', '*', '+', '?', '*?', '{2}', '{1,}', '{0,2}', '{,2}'),
  ).map(parts => parts.join('')),
  group: fc.tuple(fc.constantFrom('(', '(?:', '(?=', '(?!', '(?<=', '(?<n>', '^(?=', '^(?!'), tie('source')).map(parts => `${parts.join('')})`),
}))

export const patterns = fc.tuple(source, fc.constantFrom('', '', 'i', 'u', 's', 'iu', 'g', 'm', 'y')).map(([text, flags]) => {
  try {
    return new RegExp(text, flags)
  } catch {
    return undefined
  }
}).filter(Boolean)

export const patternTexts = fc.string({ unit: fc.constantFrom(...'aaAbB1.- \n\r{]&[é😀'), maxLength: 4 })
