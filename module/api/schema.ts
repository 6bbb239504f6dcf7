import type { MaybePromise } from '../utils/maybe.js'

/** Any [Standard Schema](https://standardschema.dev): Zod, Valibot, ArkType and others. */
export interface Schema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => MaybePromise<StandardResult<Output>>
    readonly types?: { readonly input: Input, readonly output: Output } | undefined
  }
}

export type InferInput<S extends Schema> = NonNullable<S['~standard']['types']>['input']
export type InferOutput<S extends Schema> = NonNullable<S['~standard']['types']>['output']

export type StandardResult<Output = unknown> =
  | { readonly value: Output, readonly issues?: undefined }
  | { readonly issues: readonly StandardIssue[] }

export interface StandardIssue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}
