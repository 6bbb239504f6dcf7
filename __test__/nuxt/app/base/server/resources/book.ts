throw new Error('The app has a book.ts of its own, so this one must never load')
