// Holds an app to its own document, with validators that know nothing of hydro.
import { Validator } from '@seriousme/openapi-schema-validator'
import addFormats from 'ajv-formats'
import Ajv from 'ajv/dist/2020.js'
import { expect } from 'vitest'

export async function contractOf(hydro) {
  const document = await (await hydro.fetch(new Request('http://localhost/api/_openapi.json'))).json()
  const validator = new Validator()
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true })

  const ajv = addFormats(new Ajv({ strict: false, allErrors: true })).addSchema(document, 'document')
  const resolve = node => node?.$ref ? resolve(node.$ref.split('/').slice(1).reduce((at, key) => at[key], document)) : node
  const rooted = schema => JSON.parse(JSON.stringify(schema).replaceAll('"$ref":"#/components', '"$ref":"document#/components'))
  const faults = (schema, value) => ajv.validate(rooted(schema), value) ? [] : ajv.errors
  for (const [name, schema] of Object.entries(document.components.schemas)) {
    const fits = ajv.compile({ $ref: `document#/components/schemas/${name}` })
    for (const example of [schema, ...schema.anyOf ?? []].flatMap(({ examples = [] }) => examples)) {
      expect(fits(example), `${name}: ${JSON.stringify(example)}`).toBe(true)
    }
  }

  const operations = Object.entries(document.paths)
    .flatMap(([path, item]) => Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })))
  const called = new Set()

  function operationAt(method, url) {
    const fits = ({ path }) => new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`).test(url.split('?')[0])
    const fitting = operations.filter(operation => operation.method === method.toLowerCase() && fits(operation))
    return fitting.toSorted((a, b) => a.path.split('{').length - b.path.split('{').length)[0]
  }

  /** Sends a request, and checks that the document names the answer's status and describes all that it holds. */
  async function send(status, line, body, headers) {
    const [method, url] = line.split(' ')
    const operation = operationAt(method, url)
    const init = { method, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) }
    const response = await hydro.fetch(new Request(`http://localhost${url}`, init))
    const text = await response.text()
    expect(response.status, `${line}: ${text}`).toBe(status)

    const described = resolve(operation.responses[status])
    expect(described, `${line} answers ${status}`).toBeDefined()
    const type = response.headers.get('content-type')?.split(';')[0]
    expect(Object.keys(described.content ?? {}), line).toEqual(text ? [type] : [])
    if (text) expect(faults(described.content[type].schema, JSON.parse(text)), `${line}: ${text}`).toEqual([])
    if (status < 300) {
      called.add(operation)
      if (body) expect(faults(operation.requestBody.content[init.headers['content-type']].schema, body), line).toEqual([])
    }
    return { body: text && JSON.parse(text), headers: response.headers, described }
  }

  return {
    document,
    operations,
    resolve,
    send,
    schemas: document.components.schemas,
    accepts: (name, value) => faults({ $ref: `#/components/schemas/${name}` }, value).length === 0,
    parametersOf: (method, url) => (operationAt(method, url).parameters ?? []).map(({ name }) => name),
    uncalled: () => operations.filter(operation => !called.has(operation)).map(({ operationId }) => operationId),
  }
}
