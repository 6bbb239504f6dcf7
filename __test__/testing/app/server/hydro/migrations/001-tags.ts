import { defineMigration } from '#hydro'

export default defineMigration(db => db.create('Tag', { id: 'migrated' }))
