import { useHydro } from '#hydro'

export default defineNitroPlugin(({ hooks }) => {
  hooks.hook('beforeResponse', event => setHeader(event, 'x-observed', 'yes'))

  const hydro = useHydro()
  const close = hydro.close.bind(hydro)
  hydro.close = () => close().then(() => console.log('hydro has closed'))
})
