export { middleware as default } from './plugin.js'
