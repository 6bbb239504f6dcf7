import { createApp } from 'vue'
import './styles/base.css'
import './styles/controls.css'
import App from './shell/App.vue'

createApp(App).mount('#app')
