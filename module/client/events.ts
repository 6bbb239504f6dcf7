/** One `result` event of `POST /_live`. */
export interface LiveEvent {
  key: string
  status: number
  body: unknown
  total?: number
  hasMore?: boolean
  nextCursor?: string
}

export interface EventListener {
  /** Something has arrived, if only a heartbeat. */
  alive: () => void
  result: (event: LiveEvent) => void
  /** How long the server asks the client to wait once this response has ended. */
  retry: (ms: number) => void
}

/** Reads hydro's server-sent events, whose data is always one line, until the response ends. */
export async function readEvents(response: Response, listener: EventListener, signal: AbortSignal): Promise<void> {
  let unfinished = ''
  const take = (text: string): void => {
    listener.alive()
    const lines = text.split('\n')
    lines[0] = unfinished + lines[0]
    unfinished = lines.pop()!
    for (const line of lines) {
      if (signal.aborted) return
      if (line.startsWith('data: ')) listener.result(JSON.parse(line.slice(6)) as LiveEvent)
      else if (line.startsWith('retry: ')) listener.retry(Number(line.slice(7)))
    }
  }
  const reader = response.body?.getReader()
  if (!reader) return take(await response.text())

  // A `fetch` of the app's own may ignore the signal.
  const cancel = (): void => void reader.cancel().catch(() => {})
  if (signal.aborted) return cancel()
  signal.addEventListener('abort', cancel)
  const decoder = new TextDecoder()
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    take(decoder.decode(chunk.value, { stream: true }))
  }
}
