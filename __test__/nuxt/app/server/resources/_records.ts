export const books = ['1', 'a.b', 'a/b', 'a:b', '50%', '%41', 'é ü'].map(id => ({ id, title: `Book ${id}` }))
