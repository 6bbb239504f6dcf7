import { defineSeed } from '#hydro'

export default defineSeed(({ db }) => db.create('Tag', { id: 'seeded' }))
