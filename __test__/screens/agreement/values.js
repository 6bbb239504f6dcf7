// Each type of value: what is drawn for it, and how the manual says that it compares. Values are written as in JSON.
import * as fc from 'fast-check'
import { z } from 'zod'

/** What each letter counts as in an `insensitive` field. A table, so that it shares no method with the stores. */
const plainLetters = new Map([
  ...Object.entries({
    a: ['A', 'á', 'A\u0301', '\u212B'],
    b: ['B'],
    e: ['E', 'é', 'É', 'e\u0301', 'ệ', 'e\u0302\u0323'],
    s: ['S', 'š'],
    ss: ['ß', 'ẞ'],
    i: ['I', 'İ', 'ı'],
    o: ['ø', 'Ø', 'ǿ'],
    l: ['Ł'],
    d: ['đ', 'Ð'],
    h: ['Ħ'],
    ae: ['æ', 'Ǽ'],
    oe: ['Œ'],
    σ: ['ς', 'Σ'],
    α: ['Ά'],
    е: ['Е', 'ё'],
    и: ['Й', 'и\u0306'],
    ｚ: ['Ｚ'],
  }).flatMap(([plain, forms]) => [plain, ...forms].map(form => [form, plain])),
  ...[...'z1字😀%_*?["\\\' '].map(letter => [letter, letter]),
])
const anyLetter = new RegExp(`${[...plainLetters.keys()].filter(form => form.length > 1).join('|')}|.`, 'gu')
export const lettersOf = text => text.match(anyLetter) ?? []
const plain = text => lettersOf(text).map(letter => plainLetters.get(letter)).join('')

export const pick = list => fc.constantFrom(...list)
const written = (letters, maxLength) => fc.array(letters, { maxLength, size: 'max' }).map(parts => parts.join(''))
const days = ['2023-12-31', '2024-01-01', '2024-01-31', '2024-02-29']
const times = fc.tuple(
  pick(days),
  pick(['00:00:00', '05:30:00', '12:00:00.5', '23:59:59.999']),
  pick(['Z', '+05:30', '-00:30', '+14:00']),
).map(([day, time, zone]) => `${day}T${time}${zone}`)
const inUtc = time => new Date(time).toISOString()
// UTF-8 sorts by code point, which JavaScript's own strings don't.
const bytes = text => Buffer.from(text).toString('hex')
const same = value => value

/** `rank` gives what `<` orders, `identity` what `===` compares, and `searched` the text that a search looks in. */
const type = (schema, values, more) => ({ schema, values, rank: same, identity: same, stored: same, ...more })
const time = { rank: Date.parse, identity: inUtc, isDate: true }
export const types = {
  text: type(z.string(), written(pick([...'aBéÉ字😀ｚ%_"\\1']), 2), { rank: bytes, searched: text => text.toLowerCase() }),
  insensitive: type(
    z.string(),
    // Half of the letters are of a few that tie.
    written(fc.oneof(pick([...plainLetters.keys()]), pick([...'eÉsßΣς', 'e\u0301'])), 3),
    { rank: text => bytes(plain(text)), searched: plain },
  ),
  integer: type(z.int(), pick([-3, 0, 1, 2, 10, 2 ** 40])),
  // Sums of these are exact in any order, so they can be sorted by.
  number: type(z.number(), pick([-1.5, 0, 0.25, 2, 10.125])),
  inexact: type(z.number(), pick([0.1, 0.2, 0.30000000000000004, 1 / 3, 1e-7, 12345.678])),
  // Neighbours that a double can't tell apart.
  bigint: type(z.int64(), pick(['-7', '0', '9', '10', '9007199254740992', '9007199254740993']), { rank: BigInt, stored: BigInt }),
  boolean: type(z.boolean(), fc.boolean()),
  day: type(z.iso.date(), pick(['0001-01-01', ...days, '9999-12-31']), { isDate: true }),
  time: type(z.iso.datetime({ offset: true }), times, time),
  date: type(z.date(), times.map(inUtc), { ...time, stored: text => new Date(text) }),
  list: type(z.array(z.string()), fc.array(pick(['a', 'A', '1', '"']), { maxLength: 2 })),
}
// A division may differ in its last digit, so no filter is given a quotient.
types.average = type(z.number(), pick([-1, 0, 0.25, 1, 2, 5]))
