import { type Runtime, Session } from 'node:inspector'

const HANDLE = '__hydroInspected'

/**
 * Those of the global `names` that mean something else inside `fn`, since a variable around it has the same name.
 * Source text can't tell, but the inspector can. Its session stays inside this process, and answers at once.
 */
export function shadowed(fn: unknown, names: string[]): string[] {
  if (!names.length) return []
  const session = new Session()
  session.connect()
  Reflect.set(globalThis, HANDLE, fn)
  try {
    const ask = <Answer>(method: string, params: object): Answer => {
      let outcome: { error: Error | null, answer: unknown } | undefined
      session.post(method, params, (error, answer) => (outcome = { error, answer }))
      if (outcome!.error) throw outcome!.error
      return outcome!.answer as Answer
    }
    const inside = ({ objectId }: Runtime.RemoteObject) =>
      ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', { objectId, ownProperties: true })
    const holdsGlobal = ({ objectId }: Runtime.RemoteObject, name: string) =>
      ask<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', {
        objectId,
        functionDeclaration: `function () { return this.object.${name} === globalThis.${name} }`,
      }).result.value === true

    const { result } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: HANDLE })
    const list = inside(result).internalProperties!.find(({ name }) => name === '[[Scopes]]')!.value!
    const scopes = inside(list).result.flatMap(({ value }) =>
      value?.objectId && value.description !== 'Global' ? [value] : [])
    return names.filter((name) => {
      const nearest = scopes.find(scope => inside(scope).result.some(variable => variable.name === name))
      // `import process from 'node:process'` changes nothing.
      return nearest && !holdsGlobal(nearest, name)
    })
  } finally {
    Reflect.deleteProperty(globalThis, HANDLE)
    session.disconnect()
  }
}
