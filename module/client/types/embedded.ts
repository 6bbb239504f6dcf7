/** Paths into a record's embedded objects, such as `address.city`. */

export type Scalar = string | number | bigint | boolean | Date | null | undefined

/** The keys that a schema names. An index signature stands for those that it doesn't. */
type Described<T> = keyof { [Key in keyof T as string extends Key ? never : Key]: 0 } & keyof T & string

/**
 * The paths of up to four keys that start at one of `Fields` and end at a value of type `End`.
 * They lead through lists only if `Lists` is true.
 */
export type EmbeddedPath<T, Fields, End = unknown, Lists = false> = Fields extends keyof T & string
  ? `${Fields}.${Inside<T[Fields], End, Lists, [0]>}`
  : never

type Inside<T, End, Lists, Depth extends 0[]> = Depth['length'] extends 4 ? never
  : T extends Scalar ? never
  : T extends readonly (infer Item)[]
    ? Lists extends true ? Inside<Exclude<Item, readonly unknown[]>, End, Lists, Depth> : never
    : {
        [Key in Described<T>]: (T[Key] extends End ? Key : never) | `${Key}.${Inside<T[Key], End, Lists, [...Depth, 0]>}`
      }[Described<T>]

export type EmbeddedValue<T, Path> = T extends Scalar ? never
  : Path extends keyof T ? T[Path]
  : Path extends `${infer Key extends keyof T & string}.${infer Rest}` ? EmbeddedValue<T[Key], Rest> : never

export type Head<Path> = Path extends `${infer First}.${string}` ? First : Path
export type Below<Path, Name extends string> = Path extends `${Name}.${infer Rest}` ? Rest : never

/** What `Paths` keep of an object, or of each object in a list. */
export type Narrowed<T, Paths> = T extends Scalar ? T
  : T extends readonly (infer Item)[] ? Narrowed<Item, Paths>[]
  : {
    [Key in keyof T as Key extends Head<Paths> ? Key : never]:
    Key extends Paths ? T[Key] : Narrowed<T[Key], Below<Paths, Key & string>>
  }
