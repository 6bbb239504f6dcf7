// One row: first that every peer answers as hydro does, then the rounds.
import assert from 'node:assert/strict'
import { bytesOf, load, urlOf } from './load.mjs'
import { start } from './servers.mjs'

const VARIETY = 1000
const COMPARED = 40
/** Until then, the rounds would measure the JIT compiler. */
const WARM_UP_ROUNDS = 8

/** Gives hydro and then each peer, with what it did in each round. */
export async function measure(row, database, { rounds, seconds }) {
  const requests = Array.from({ length: row.variety ?? VARIETY }, (_, n) => row.request(n))
  const status = row.status ?? 200
  const contenders = []
  try {
    for (const contender of [row.hydro, ...row.peers]) {
      const server = await start(contender, await database?.copy())
      const own = contender.ask ? requests.map(contender.ask) : requests
      contenders.push({ ...contender, server, requests: own, rounds: [] })
    }
    await compare(contenders, status)

    for (const { server: { port }, alsoServes } of contenders) {
      if (alsoServes) await load({ port, requests: [bytesOf(alsoServes)], status: 200, seconds })
    }
    const bytes = contenders.map(contender => contender.requests.map(bytesOf))
    for (let round = 0; round < WARM_UP_ROUNDS + rounds; round++) {
      // Each round starts with another contender, so that none always follows the same one.
      for (let turn = 0; turn < contenders.length; turn++) {
        const index = (round + turn) % contenders.length
        const result = await oneRound(contenders[index].server, { requests: bytes[index], status, seconds })
        if (round >= WARM_UP_ROUNDS) contenders[index].rounds.push(result)
      }
    }
    return contenders
  } finally {
    await Promise.all(contenders.map(({ server }) => server.stop()))
  }
}

async function compare([hydro, ...peers], status) {
  for (let n = 0; n < Math.min(COMPARED, hydro.requests.length); n++) {
    const url = urlOf(hydro.requests[n])
    const expected = await answerOf(hydro, n)
    assert.equal(expected.status, status, `hydro answered ${url} with ${JSON.stringify(expected)}`)
    assert.notDeepEqual(expected.body, [], `${url} finds nothing, so it measures too little.`)
    for (const peer of peers) {
      const answer = await answerOf(peer, n)
      try {
        assert.deepEqual(answer, expected)
      } catch (error) {
        throw new Error(`${peer.name} and hydro answer ${url} differently. ${error.message}`, { cause: error })
      }
    }
  }
}

async function answerOf({ server, requests, read = answer => answer }, n) {
  const { body } = requests[n]
  const init = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }
  const response = await fetch(server.origin + urlOf(requests[n]), init)
  return read({ status: response.status, total: response.headers.get('x-total-count'), body: await response.json() })
}

async function oneRound(server, options) {
  const before = await server.usage()
  const ownBefore = process.cpuUsage()
  const { latencies, elapsed } = await load({ port: server.port, ...options })
  const own = process.cpuUsage(ownBefore)
  const after = await server.usage()
  return {
    latencies,
    perSecond: 1000 * latencies.length / elapsed,
    cpuEach: (after.cpu - before.cpu) / latencies.length,
    generatorBusy: (own.user + own.system) / 1000 / elapsed,
    rss: after.rss,
  }
}
