/** TypeScript lets an inferred argument have any extra key, so misspelled ones are looked for here. */

/** Nothing has this type. It makes an error say why an option isn't there. */
export interface Needs<What extends string> { readonly '~needs': What }

/** `unknown` if `Written` has only the keys of `Allowed`, at any depth. */
export type NoStray<Written, Allowed> = Refusing<Stray<Written, Allowed>>

type Refusing<Key> = [Key] extends [never] ? unknown : Needs<`no key named ${Key & string}`>

/** A filter's own type is recursive, so the search has to end somewhere. */
export type Stray<Written, Allowed, Depth extends 0[] = []> = unknown extends Written | Allowed ? never
  : Depth['length'] extends 10 ? never : StrayIn<Written, Allowed, [...Depth, 0]>

type StrayIn<Written, Allowed, Depth extends 0[]> = Written extends Date | string | number ? never
  : Written extends readonly (infer Item)[] ? Stray<Item, Member<Allowed, number>, Depth>
  : Written extends object
    ? {
        [Key in keyof Written]-?: [Member<Allowed, Key>] extends [never]
          ? Key
          : Stray<Written[Key], Member<Allowed, Key>, Depth>
      }[keyof Written]
    : never

export type Member<T, Key> = T extends unknown ? Key extends keyof T ? T[Key] : never : never
