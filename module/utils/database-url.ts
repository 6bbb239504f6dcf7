export function isPostgres(url = ''): boolean {
  return /^postgres(?:ql)?:\/\//i.test(url)
}
