/** The engine's functions that don't depend on the app's resources. */
import type { Auth } from '../api/context.js'
import { errorFor } from '../api/errors.js'
import type { HydroError } from '../api/errors.js'
import type { Caller, OriginHeaders } from '../protocol/access.js'
import type { StatelessRequest, StatelessResponse } from '../protocol/engine.js'
import type { Download, DownloadRequest } from '../protocol/file.js'
import type { ColumnCondition, ColumnTest, Where } from '../protocol/filter.js'
import type { Pulled, PullRequest } from '../protocol/migration.js'
import type { Rule } from '../protocol/model.js'
import type { NocobaseErrors } from '../protocol/nocobase.js'
import type { Problem } from '../protocol/problem.js'
import type { Query } from '../protocol/query.js'
import type { Dialect, Statement } from '../protocol/store.js'
import type { Checked, CompiledJsonSchema, JsonSchemaCheck } from '../protocol/validate.js'
import { stringify } from '../utils/stringify.js'
import { decode, encode, unwrap } from './messages.js'
import type { Name, TextName, Variant } from './messages.js'
import { native } from './native.js'

/**
 * Throws a 401 or a 403 unless the caller meets every part of the rule except its function.
 * `auth` must be null for a caller who isn't signed in.
 */
export function checkRoles(rule: Rule, auth: Auth | null): void {
  callForText('checkRoles', { rule, caller: rolesOf(auth) })
}

/** Whether `checkRoles` would pass. */
export function hasRoles(rule: Rule, auth: Auth | null): boolean {
  return call('hasRoles', { rule, caller: rolesOf(auth) })
}

/** The 401 or 403 for a caller whom a rule's function refused. */
export function accessDeniedError(signedIn: boolean): HydroError {
  return errorFor(call('accessDenied', { signedIn }))
}

/** The error for a query that uses a field which the caller may not read. */
export function unreadableFieldError(field: string): HydroError {
  return errorFor(call('unreadableField', null, field))
}

/** The 400 for a request that asks for more than a limit allows. */
export function limitExceededError(detail: string): HydroError {
  return errorFor(call('limitExceeded', null, detail))
}

/** CSRF: throws a 403 for a POST that a page on another origin could have sent without a preflight. */
export function checkOrigin(headers: OriginHeaders): void {
  callForText('checkOrigin', headers)
}

/** Compiles a JSON Schema, given as text. Throws if it has a mistake. */
export function compileJsonSchema(text: string): CompiledJsonSchema {
  return call('compileJsonSchema', null, text)
}

/** Validates a JavaScript value, as the JSON that it would be written as. */
export function checkJsonSchema(id: number, check: JsonSchemaCheck, value: unknown): Checked {
  return call('checkJsonSchema', { id, check }, stringify(value))
}

/** The statement that gives the names of a database's tables. */
export function tableNamesStatement(dialect: Dialect, schema: string | null): Statement {
  return call('tableNamesStatement', { dialect, schema })
}

/** The statement that describes these tables, each as JSON text. */
export function catalogStatement(dialect: Dialect, schema: string | null, tables: string[]): Statement {
  return call('catalogStatement', { dialect, schema, tables })
}

/** A resource file for each table of a catalog. */
export function pull(request: PullRequest): Pulled {
  return call('pull', request)
}

/** The ETag of a record. Pass `answerJson` if the answer holds more or less than the record. */
export function entityTag(recordJson: string, answerJson?: string): string {
  return native().entityTag(recordJson, answerJson)
}

/** Whether an `If-None-Match` header matches the tag. */
export function isFresh(ifNoneMatch: string, tag: string): boolean {
  return native().isFresh(ifNoneMatch, tag)
}

/** Throws a 412 unless the record still has one of the header's tags. A resource without tags passes no record. */
export function checkIfMatch(ifMatch: string, recordJson?: string): void {
  callForText('checkIfMatch', ifMatch, recordJson)
}

/** The status, the headers and the range of bytes with which to answer a request for a file. */
export function planDownload(request: DownloadRequest): Download {
  return call('planDownload', request)
}

/** The RFC 7807 body of a problem. `instance` is the URL of the request. */
export function problemBody(problem: Problem, instance: string): string {
  return callForText('problemBody', problem, instance)
}

/** The status and the `{ errors }` body with which NocoBase would report a problem. */
export function nocobaseErrors(problem: Problem, isConstraintError: boolean): NocobaseErrors {
  return call('nocobaseErrors', { problem, isConstraintError })
}

/** The path of a resource that sets none. */
export function defaultPath(name: string): string {
  return callForText('defaultPath', null, name)
}

/** A condition as `ctx.query.filters`, or undefined if it is more than plain equalities. */
export function asEqualities(where: Where): Query['filters'] | undefined {
  return call('asEqualities', where) ?? undefined
}

/** A condition as primitive tests of its column, for an adapter to write as SQL. */
export function columnTest(condition: ColumnCondition): ColumnTest {
  return call('columnTest', condition)
}

/** Makes a UUIDv7. The ids that one process makes always ascend. */
export function newId(): string {
  return native().newId()
}

/** Parses an ISO date or date-time into milliseconds since 1970. Returns null unless both databases can compare it. */
export function parseInstant(text: string): number | null {
  return native().parseInstant(text)
}

export function call<N extends Name<StatelessResponse>>(
  name: N,
  args: Variant<StatelessRequest, N>,
  content?: string,
): Variant<StatelessResponse, N> {
  return decode<StatelessResponse, N>(name, native().call(encode(name, args), content))
}

function callForText<N extends TextName<StatelessRequest, StatelessResponse>>(
  name: N,
  args: Variant<StatelessRequest, N>,
  content?: string,
): string {
  return unwrap(native().call(encode(name, args), content))
}

/** The app's auth object may hold anything, so only the names that a rule can ask for are sent. */
/** All that the engine is told of a caller. */
export function rolesOf(auth: Auth | null): Caller | null {
  return auth ? { roles: namesIn(auth.roles), permissions: namesIn(auth.permissions) } : null
}

function namesIn(list: unknown): string[] {
  return [list].flat().filter(name => typeof name === 'string')
}
