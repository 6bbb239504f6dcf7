import type { H3Event } from 'h3'

declare module '#hydro' {
  interface HydroTypes { raw: H3Event | undefined }
}
