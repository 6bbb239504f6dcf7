/** Calls `onRun` whenever Zod runs the schema or any part of it. */
export function watch(schema, onRun, seen = new Set()) {
  if (!schema?._zod?.run || seen.has(schema)) return schema
  seen.add(schema)
  const { def, run, innerType } = schema._zod
  schema._zod.run = (payload, context) => {
    onRun()
    return run(payload, context)
  }
  const { defaultValue, ...parts } = Object.getOwnPropertyDescriptors(def)
  const children = Object.values(parts).flatMap(({ value }) => value)
  for (const child of [innerType, ...children, ...Object.values(def.shape ?? {})]) watch(child, onRun, seen)
  return schema
}
