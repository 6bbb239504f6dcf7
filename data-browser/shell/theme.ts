import { ref, watchEffect } from 'vue'
import { stored } from '../app/storage.js'

const root = document.documentElement
const system = matchMedia('(prefers-color-scheme: dark)')
const chosen = stored<'' | 'light' | 'dark'>('localStorage', 'theme', '')

export const isDark = ref(false)

export function toggleTheme(): void {
  chosen.value = isDark.value ? 'light' : 'dark'
}

watchEffect(() => {
  if (chosen.value) root.className = chosen.value
})

// Nuxt DevTools sets the class too, so the class is what counts.
const look = () => (isDark.value = root.classList.contains('dark') || (system.matches && !root.classList.contains('light')))
new MutationObserver(look).observe(root, { attributeFilter: ['class'] })
system.addEventListener('change', look)
look()
