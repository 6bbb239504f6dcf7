export default defineEventHandler(async (event) => {
  setHeader(event, 'content-type', 'text/plain; charset=utf-8')
  return useStorage('assets:hydro').getItemRaw('llms.txt')
})
