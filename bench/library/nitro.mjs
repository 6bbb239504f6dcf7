import { defineEventHandler, readBody, setResponseHeader, setResponseStatus } from 'h3'
import { compiled, problemOf } from './by-hand.mjs'

/** A POST route. It returns its 422, which in Nitro is far quicker than throwing it. */
export function creating(schema, create) {
  const validator = compiled(schema)
  return defineEventHandler(async (event) => {
    const { data, error } = validator.safeParse(await readBody(event))
    if (error) {
      setResponseStatus(event, 422)
      setResponseHeader(event, 'content-type', 'application/problem+json')
      return problemOf(error, event.path)
    }
    const record = await create(data)
    setResponseStatus(event, 201)
    setResponseHeader(event, 'location', `${event.path}/${record.id}`)
    return record
  })
}
