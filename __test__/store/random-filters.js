// Random values and conditions, for the tests that hold one source to another's answers.
import * as fc from 'fast-check'

export const seed = Number(process.env.SEED ?? 4)

// Few distinct values, so that filters match and sorts tie.
export const text = fc.string({ unit: fc.constantFrom(...'aAbéÉσςΣßẞiİıkK字😀ｚ%_*?[]^\\.\'" \n-'), maxLength: 3, size: 'max' })
const days = ['0001-01-01', '2023-12-31', '2024-01-01', '2024-02-29', '2024-04-01', '9999-12-31']
export const times = fc.tuple(
  fc.constantFrom(...days.slice(1, -1)),
  fc.constantFrom('00:00:00', '00:00:00.000', '05:30:00', '12:00:00.5', '23:59:59.999', '23:59:59.999912'),
  fc.constantFrom('Z', '+05:30', '-00:30', '+14:00'),
).map(([day, time, zone]) => `${day}T${time}${zone}`)
export const values = {
  text,
  count: fc.constantFrom(-1, 0, 1, 2, 10, Number.MAX_SAFE_INTEGER),
  price: fc.constantFrom(-1.5, 0, 0.1, 0.30000000000000004, 2, 1e21, 5e-324),
  flag: fc.boolean(),
  day: fc.constantFrom(...days),
  at: times,
  when: times,
}
export const maybe = value => fc.option(value, { freq: 4 })

const period = fc.oneof(times, fc.constantFrom(...days, '2024', '2024Q1', '2023-12', '2024W01', '2024-01-01-08:00', '2024-01-01T05', '9999'))
const on = (field, operators, operand) =>
  fc.tuple(fc.constantFrom(...operators), operand).map(([operator, value]) => ({ [field]: { [operator]: value } }))
export const few = value => fc.array(value, { maxLength: 3 })

/** `scalars` and `lists` have the values, or the items, of each field. `texts` are the fields to search. */
export const conditionOn = (scalars, lists, texts) => fc.oneof(
  ...Object.entries(scalars).flatMap(([field, value]) => [
    on(field, ['$eq', '$ne'], fc.oneof(maybe(value), few(value))),
    on(field, ['$gt', '$gte', '$lt', '$lte'], value),
    on(field, ['$in', '$notIn'], few(maybe(value))),
    on(field, ['$between', '$notBetween'], fc.tuple(value, value)),
    on(field, ['$empty', '$notEmpty', '$exists', '$notExists'], fc.boolean()),
  ]),
  ...texts.map(field => ({ weight: 12, arbitrary: on(field, ['$includes', '$notIncludes', '$startsWith', '$notStartsWith', '$endsWith', '$notEndsWith'], text.map(part => [...part].slice(0, 1 + part.length % 2).join(''))) })),
  on('flag', ['$isTruly', '$isFalsy'], fc.boolean()),
  ...Object.entries(lists).flatMap(([field, item]) => [
    on(field, ['$match', '$notMatch', '$anyOf', '$noneOf', '$eq', '$ne'], fc.oneof(item, few(item))),
    on(field, ['$arrayEmpty', '$arrayNotEmpty', '$empty'], fc.boolean()),
  ]),
  ...['day', 'at', 'when'].flatMap(field => [
    on(field, ['$dateOn', '$dateNotOn', '$dateBefore', '$dateNotBefore', '$dateAfter', '$dateNotAfter'], period),
    on(field, ['$dateBetween'], fc.tuple(period, period)),
  ]),
)
