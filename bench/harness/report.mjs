// Prints the results as a Markdown table, a row at a time.
import { availableParallelism, cpus } from 'node:os'

/** Above this share of a core, the load generator may be what limits a server. */
const GENERATOR_LIMIT = 0.85

/** Each title and width. A negative width aligns to the left. */
const COLUMNS = [
  ['row', -16],
  ['server', -29],
  ['req/s', 7],
  ['hydro is', 20],
  ['target', 12],
  ['p99 ms', 6],
  ['CPU µs', 6],
  ['RSS MB', 6],
  ['generator', 9],
]

export const quantile = (values, share) => Float64Array.from(values).sort()[Math.round(share * (values.length - 1))]
const whole = value => Math.round(value).toLocaleString('en')

function print(cells) {
  const padded = COLUMNS.map(([, width], at) => width < 0 ? cells[at].padEnd(-width) : cells[at].padStart(width))
  console.log(`| ${padded.join(' | ')} |`)
}

export function printHead({ rounds, seconds }) {
  console.log(`Node ${process.versions.node} on ${availableParallelism()} cores of ${cpus()[0]?.model}.`)
  console.log(`Medians of ${rounds} alternating rounds of ${seconds} s, with the middle half of the ratios. Above 1×, hydro is faster.\n`)
  print(COLUMNS.map(([title]) => title))
  print(COLUMNS.map(([, width]) => width < 0 ? '-'.repeat(-width) : `${'-'.repeat(width - 1)}:`))
}

export function printRow(row, contenders) {
  const [hydro] = contenders
  for (const contender of contenders) {
    const { name, rounds } = contender
    const median = key => quantile(rounds.map(round => round[key]), 0.5)
    const busy = median('generatorBusy')
    print([
      contender === hydro ? row.name : '',
      name,
      whole(median('perSecond')),
      ...contender === hydro ? ['', ''] : comparison(hydro, contender),
      quantile(rounds.flatMap(round => round.latencies), 0.99).toFixed(1),
      whole(median('cpuEach')),
      whole(rounds.at(-1).rss / 1e6),
      `${busy > GENERATOR_LIMIT ? 'full ' : ''}${whole(100 * busy)}%`,
    ])
  }
}

/** Each ratio is of two rounds that ran side by side, so that a slow spell of the machine hits both. */
function comparison(hydro, { rounds, target }) {
  const ratios = rounds.map((round, index) => hydro.rounds[index].perSecond / round.perSecond)
  const [low, median, high] = [0.25, 0.5, 0.75].map(share => quantile(ratios, share))
  return [
    `${median.toFixed(2)}× (${low.toFixed(2)}–${high.toFixed(2)})`,
    target === undefined ? '' : `${target.toFixed(1)}× ${median >= target ? 'met' : 'missed'}`,
  ]
}
