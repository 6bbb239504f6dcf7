import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import * as z from 'zod'
import { serve } from './api.js'

const schema = z.object({ title: z.string() })
const text = '{"title":"Café"}'
const JSON_TYPE = { 'content-type': 'application/json' }
const FORM_TYPE = { 'content-type': 'application/x-www-form-urlencoded' }
const utf8 = Buffer.from(text)
const utf16 = source => Buffer.from(source, 'utf16le')

test.each([
  ['a UTF-8 mark', Buffer.from(`\ufeff${text}`), JSON_TYPE],
  ['UTF-16 with a mark', utf16(`\ufeff${text}`), JSON_TYPE],
  ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16(), JSON_TYPE],
  ['UTF-16 without a mark', utf16(text), JSON_TYPE],
  ['a declared charset', Buffer.from(text, 'latin1'), { 'content-type': 'application/json; Charset="ISO-8859-1"' }],
  ['gzip', gzipSync(text), { ...JSON_TYPE, 'content-encoding': 'gzip' }],
  ['deflate', deflateSync(text), { ...JSON_TYPE, 'content-encoding': 'deflate' }],
  ['bare deflate', deflateRawSync(text), { ...JSON_TYPE, 'content-encoding': 'deflate' }],
  ['CRLF', '{\r\n\t"title": "Caf\\u00e9"\r\n}\r\n', JSON_TYPE],
  ['text/plain', utf8, { 'content-type': 'text/plain;charset=UTF-8' }],
  ['the type of curl -d', utf8, FORM_TYPE],
  ['a +json type', utf8, { 'content-type': 'application/ld+json' }],
  ['no type', utf8, {}],
])('%s reads as clean UTF-8 does', async (_, body, headers) => {
  expect((await serve(schema).post(body, headers)).input).toEqual({ title: 'Café' })
})

const multipart = new FormData()
multipart.set('title', 'Dune')

test.each([
  ['an empty body', '', JSON_TYPE, 400, /empty|body/i],
  ['broken JSON', '{\n  "é": 1,\n}', JSON_TYPE, 400, /line 3, column 1: expected a key/],
  ['cut-off JSON', '{"title":"Du', JSON_TYPE, 400, /line 1, column 13: the text ends too early/],
  ['two values', '{}{}', JSON_TYPE, 400, /column 3: more text/],
  ['a raw line break', '{"title":"a\nb"}', JSON_TYPE, 400, /must be escaped/],
  ['a lone surrogate', '{"title":"\\ud83d"}', JSON_TYPE, 400, /column 11: a lone surrogate/],
  ['undeclared Latin-1', Buffer.from(text, 'latin1'), JSON_TYPE, 400, /not valid UTF-8 at byte 13/],
  ['Latin-1 from curl -d', Buffer.from(text, 'latin1'), FORM_TYPE, 400, /not valid UTF-8/],
  ['a comment from curl -d', `// A book\n${text}`, FORM_TYPE, 400, /line 1, column 1: expected a value/],
  ['broken UTF-16', utf16('\ufeff"\ud83d"'), JSON_TYPE, 400, /not valid UTF-16/],
  ['undeclared gzip', gzipSync(text), JSON_TYPE, 400, /Content-Encoding: gzip/],
  ['cut-off gzip', gzipSync(text).subarray(0, 20), { 'content-encoding': 'gzip' }, 400, /not the gzip/],
  ['deep nesting', '['.repeat(100_000), JSON_TYPE, 400, /limit of 64 levels/],
  ['an unknown coding', utf8, { 'content-encoding': 'compress' }, 415, /compress is not supported/],
  ['an unknown charset', utf8, { 'content-type': 'application/json; charset=klingon' }, 415, /klingon/],
  ['a form', new URLSearchParams({ title: 'Dune' }), {}, 415, /x-www-form-urlencoded.*Send JSON/],
  ['a multipart form', multipart, {}, 415, /multipart\/form-data.*Send JSON/],
  ['an image', Buffer.from([0x89, 0x50, 0x4E, 0x47]), { 'content-type': 'image/png' }, 415, /image\/png/],
])('%s is refused with its cause, and the next request is served', async (_, body, headers, status, detail) => {
  const api = serve(schema)
  expect(await api.post(body, headers)).toMatchObject({ status, detail: expect.stringMatching(detail) })
  expect((await api.post(text)).status).toBe(201)
})

test.each(['null', '[]', '"Dune"'])('%s is no record', async (body) => {
  const api = serve(schema)
  for (const { status, detail, violations } of [await api.post(body), await api.patch(body)]) {
    expect([400, 422]).toContain(status)
    expect(violations[0]?.message ?? detail).toMatch(/object/)
  }
})

test('the size limit counts unpacked bytes', async () => {
  const api = serve(schema, { limits: { bodyBytes: 1000 } })
  const packed = size => gzipSync(JSON.stringify({ title: 'a'.repeat(size - '{"title":""}'.length) }))
  expect((await api.post(packed(1000), { 'content-encoding': 'gzip' })).status).toBe(201)
  expect((await api.post(packed(1001), { 'content-encoding': 'gzip' })).status).toBe(413)
})

test('an endless body is cut off at the limit', async () => {
  const api = serve(schema, { limits: { bodyBytes: 1000 } })
  const endless = new ReadableStream({ pull: controller => controller.enqueue(Buffer.alloc(100, ' ')) })
  expect((await api.post(endless)).status).toBe(413)
  expect((await api.post(text)).status).toBe(201)
})

test('a body may be nested exactly as deep as the limit', async () => {
  const nested = z.lazy(() => z.array(nested))
  const api = serve(z.object({ nested }), { limits: { jsonDepth: 100 } })
  const body = depth => `{"nested":${'['.repeat(depth)}${']'.repeat(depth)}}`
  expect((await api.post(body(99))).status).toBe(201)
  expect((await api.post(body(100))).status).toBe(400)
})
