declare module '#auth-utils' {
  interface User {
    id: string
    roles: import('./members').Role[]
  }
}

export {}
