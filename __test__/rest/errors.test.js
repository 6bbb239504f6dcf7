import assert from 'node:assert'
import {
  ConflictError,
  ForbiddenError,
  HydroError,
  NotFoundError,
  UnauthorizedError,
  ValidationError,
} from '@muffe/hydro/core'
import { createError } from 'h3'
import { beforeEach, describe, expect, it, vi } from 'vitest'
import { serve } from '../support/api.js'
import { library } from '../support/library.js'

let log
beforeEach(() => {
  log = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => log.mockRestore()
})

async function answerTo(error) {
  const api = serve({ resources: [{ name: 'Book', provider: { get: () => Promise.reject(error), list: () => [] } }] })
  const answer = await api.get('/books/1?token=abc')
  expect(answer.headers['content-type']).toBe('application/problem+json')
  expect((await api.get('/books')).status).toBe(200)
  return answer.body
}

describe('problem details', () => {
  const instance = '/api/books/1?token=abc'
  it.each([
    [new UnauthorizedError('why'), 401, 'Unauthorized', 'https://hydro.dev/errors/unauthorized'],
    [new ForbiddenError('why'), 403, 'Forbidden', 'https://hydro.dev/errors/forbidden'],
    [new NotFoundError('why'), 404, 'Not Found', 'https://hydro.dev/errors/not-found'],
    [new ConflictError('why'), 409, 'Conflict', 'https://hydro.dev/errors/conflict'],
    [new HydroError(429, 'Too Many Requests', 'why'), 429, 'Too Many Requests', 'about:blank'],
    [
      createError({ statusCode: 402, statusMessage: 'Payment Required', message: 'why', data: 1 }),
      402,
      'Payment Required',
      'about:blank',
    ],
  ])('answers %s', async (error, status, title, type) => {
    expect(await answerTo(error)).toEqual({ type, title, status, detail: 'why', instance })
    expect(log).not.toHaveBeenCalled()
  })

  it('lists the violations of a ValidationError', async () => {
    expect(await answerTo(new ValidationError([{ propertyPath: '/email', message: 'Already taken' }]))).toEqual({
      type: 'https://hydro.dev/errors/validation',
      title: 'Validation Failed',
      status: 422,
      detail: 'One or more fields failed validation',
      violations: [{ propertyPath: '/email', message: 'Already taken', code: 'custom' }],
      instance,
    })
  })

  it.each([
    new TypeError('secret'),
    'secret',
    undefined,
    Object.assign(new Error('secret'), { statusCode: 404, status: 404 }),
    createError('secret'),
    new HydroError(200, 'secret'),
  ])('tells nothing of %s, and logs it once without the query', async (error) => {
    expect(await answerTo(error)).toEqual({
      type: 'https://hydro.dev/errors/internal',
      title: 'Internal Server Error',
      status: 500,
      instance,
    })
    expect(log.mock.calls).toEqual([['[hydro] %s:', 'GET "/api/books/1" failed', error]])
  })

  it('survives an error with text that isn\'t well formed', async () => {
    expect((await answerTo(new ConflictError('a\ud800'))).detail).toBe('a\ufffd')
  })

  it.each([[() => 7], [() => ({ rows: [] })], [() => [{ id: { toJSON: () => assert.fail() } }]]])(
    'makes a list that can\'t be sent a 500: case %#',
    async (list) => {
      expect((await serve(library({ book: { provider: { list } } }).options).get('/books')).status).toBe(500)
      expect(log).toHaveBeenCalledOnce()
    },
  )
})
