/**
 * The path that the engine gives a resource that has only a name, by the rules of the `pluralize` library.
 * A test holds the two to the same answers.
 */
export type DefaultPath<Name extends string> = LastInPlural<Kebab<Name>>

type Letters<Text extends string> = Text extends `${infer First}${infer Rest}` ? First | Letters<Rest> : never
type Lower = Letters<'abcdefghijklmnopqrstuvwxyz'>
type Upper = Uppercase<Lower>

/** A capital starts a word after a small letter, and where it ends a run of capitals, as in `APIKey`. */
type Kebab<Text extends string, Done extends string = '', Last = undefined> = Text extends `${infer C}${infer Rest}`
  ? C extends '_' | '-' | ' ' | '.' ? Kebab<Rest, `${Done}-`>
    : C extends Upper ? Kebab<Rest, `${Done}${Dash<Last, Rest>}${Lowercase<C>}`, 'upper'>
    : Kebab<Rest, `${Done}${C}`, C extends Lower ? 'lower' : Last>
  : Done

type Dash<Last, Rest> = [Last, Rest] extends ['lower', string] | ['upper', `${Lower}${string}`] ? '-' : ''

type LastInPlural<Path extends string> = Path extends `${infer Head}-${infer Rest}`
  ? `${Head}-${LastInPlural<Rest>}`
  : Plural<Path>

type Plural<Word extends string> = Word extends keyof Irregular ? Irregular[Word]
  : Word extends Irregular[keyof Irregular] | Uncountable ? Word : ByEnding<Word, Endings>

type ByEnding<Word extends string, Rules> = Rules extends [infer Rule extends [string, string, string], ...infer Rest]
  ? Word extends `${string}${Rule[0]}${Rule[1]}` ? `${Without<Word, Rule[1]>}${Rule[2]}` : ByEnding<Word, Rest>
  : `${Word}s`

type Without<Word, End extends string> = End extends '' ? Word & string
  : Word extends `${infer Start}${End}` ? Start : never

type Words<Text extends string, Found = never> = Text extends `${infer Word} ${infer Rest}`
  ? Words<Rest, Found | Word>
  : Found | Text
type Not<Text extends string> = Exclude<Lower, Letters<Text>>

/** What comes before the ending, the ending, and what takes its place. The first that fits is used. */
type Endings = [
  [Words<'pokemon deer fish measles ois ous pox sheep eaux children people men'> | `${Not<'aeiou'>}ese`, '', ''],
  ['m', 'an', 'en'],
  ['child', '', 'ren'],
  ['pe', 'rson', 'ople'],
  [Words<'matr cod mur sil vert ind append'>, 'ix' | 'ex', 'ices'],
  [Words<'x ch ss sh zz'>, '', 'es'],
  [`${Not<'ch'>}${Letters<'ieo'>}${Letters<'ln'>}`, 'ey', 'ies'],
  [Not<'aeiouy'> | 'qu', 'y', 'ies'],
  [Words<'kni wi li'>, 'fe', 'ves'],
  [Words<'ar l ea eo oa hoo'>, 'f', 'ves'],
  ['s', 'is', 'es'],
  [Words<'apheli hyperbat periheli asyndet noumen phenomen criteri organ prolegomen hedr automat'>, 'a' | 'on', 'a'],
  [Words<'agend addend millenni dat extrem bacteri desiderat strat'>, 'a' | 'um', 'a'],
  [Words<'candelabr errat ov symposi curricul automat quor'>, 'a' | 'um', 'a'],
  [Words<'her at gr'>, 'o', 'oes'],
  ['seraph' | 'cherub', '', 'im'],
  [Words<'alumn alg vertebr'>, 'a' | 'ae', 'ae'],
  [Words<'alumn syllab vir radi nucle fung cact stimul termin bacill foc uter loc strat'>, 'us' | 'i', 'i'],
  [`${Not<'l'>}ias` | `${Letters<'aeiou'>}las` | `${Letters<'ejzr'>}as` | Words<'iam uam emus enus'>, '', ''],
  [`${Not<'aou'>}us` | Words<'alias tlas tmas gas ris'>, '', 'es'],
  ['ax' | 'test', 'is', 'es'],
  ['s', '', ''],
]

interface Irregular {
  anathema: 'anathemata'
  axe: 'axes'
  canvas: 'canvases'
  die: 'dice'
  dingo: 'dingoes'
  dogma: 'dogmata'
  echo: 'echoes'
  foot: 'feet'
  genus: 'genera'
  goose: 'geese'
  human: 'humans'
  lemma: 'lemmata'
  louse: 'lice'
  mouse: 'mice'
  ox: 'oxen'
  passerby: 'passersby'
  quiz: 'quizzes'
  schema: 'schemata'
  stigma: 'stigmata'
  stoma: 'stomata'
  thief: 'thieves'
  tooth: 'teeth'
  tornado: 'tornadoes'
  torpedo: 'torpedoes'
  viscus: 'viscera'
  volcano: 'volcanoes'
}

type Uncountable =
  | Words<'adulthood advice agenda aid aircraft alcohol ammo anime audio bison blood bream buffalo butter carp cash'>
  | Words<'chassis chess clothing cod commerce cooperation debris digestion elk energy equipment excretion expertise'>
  | Words<'firmware flounder fun garbage graffiti hardware health homework housework information justice labour'>
  | Words<'literature machinery mackerel mail manga media moose mud music only personnel pike plankton police'>
  | Words<'pollution rain research rice salmon sewage shrimp software staff swine tennis traffic transportation'>
  | Words<'trout tuna wealth welfare whiting wildebeest wildlife'>
