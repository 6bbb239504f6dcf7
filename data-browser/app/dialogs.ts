/** The questions and the short messages that any part of the page can show. */
import { shallowRef } from 'vue'

interface Question {
  title: string
  text: string
  /** The label of the button that goes ahead. */
  action: string
}

export const question = shallowRef<Question & { answer: (yes: boolean) => void }>()

export function confirm(asked: Question): Promise<boolean> {
  return new Promise((resolve) => {
    const answer = (yes: boolean) => {
      question.value = undefined
      resolve(yes)
    }
    question.value = { ...asked, answer }
  })
}

export const toasts = shallowRef<{ id: number, text: string, failed: boolean }[]>([])
let lastToast = 0

export function toast(text: string, { failed = false } = {}): void {
  const id = ++lastToast
  toasts.value = [...toasts.value.slice(-2), { id, text, failed }]
  setTimeout(() => (toasts.value = toasts.value.filter(other => other.id !== id)), failed ? 10_000 : 3500)
}
