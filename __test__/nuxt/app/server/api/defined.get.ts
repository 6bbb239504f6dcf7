import { useHydro } from '#hydro'

const hydro = useHydro()

export default defineEventHandler(() => ({ book: hydro.isDefined('Book'), film: hydro.isDefined('Film') }))
