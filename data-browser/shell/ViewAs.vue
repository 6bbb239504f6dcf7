<script setup lang="ts">
import { ChevronsUpDown, Eye, Lock } from '@lucide/vue'
import { computed, reactive } from 'vue'
import { isPlain } from '../../module/client/query.js'
import type { AdminModel } from '../../module/protocol/admin.js'
import { chosenView, viewAs, viewAsState } from '../app/caller.js'
import { attempt } from '../app/storage.js'
import TagsField from '../form/TagsField.vue'
import PopoverForm from '../ui/PopoverForm.vue'

defineProps<{ model: AdminModel }>()

const CALLERS = { self: 'Yourself', anonymous: 'Anonymous', user: 'A user' }
const LISTS = { roles: 'Roles', permissions: 'Permissions' }

const form = reactive({ who: 'self', userId: '', isNumber: false, roles: [] as string[], permissions: [] as string[], more: '', ignoresRules: false })
const mayBeNumber = computed(() => /^\d{1,15}$/.test(form.userId))

const current = computed(() => {
  const auth = viewAs.value?.auth
  return auth ? String(auth.userId) : CALLERS[auth === null ? 'anonymous' : 'self']
})

function fill() {
  const { auth, ignoresRules = false } = chosenView.value
  Object.assign(form, { who: auth ? 'user' : auth === null ? 'anonymous' : 'self', ignoresRules })
  if (!auth) return
  const { userId, roles = [], permissions = [], ...more } = auth
  form.more = Object.keys(more).length ? JSON.stringify(more) : ''
  Object.assign(form, { userId: String(userId), isNumber: typeof userId === 'number', roles: [...roles], permissions: [...permissions] })
}

const moreOfAuth = () => attempt(() => JSON.parse(form.more || '{}') as object)

function checkMore({ target }: Event) {
  (target as HTMLTextAreaElement).setCustomValidity(isPlain(moreOfAuth()) ? '' : 'Enter a JSON object.')
}

function apply() {
  const { who, userId, isNumber, roles, permissions, ignoresRules } = form
  const user = { ...moreOfAuth(), userId: isNumber && mayBeNumber.value ? Number(userId) : userId, roles: [...roles], permissions: [...permissions] }
  chosenView.value = { auth: who === 'user' ? user : who === 'anonymous' ? null : undefined, ignoresRules }
}
</script>

<template>
  <p v-if="viewAsState === 'locked'" class="locked soft">
    <Lock /><span>To view as another caller, open the link that the dev server printed, on localhost.</span>
  </p>
  <PopoverForm v-else action="Apply" @open="fill" @submit="apply">
    <template #trigger>
      <button class="button trigger">
        <Eye class="soft" /><span class="soft">View as</span> <span class="grow clipped">{{ current }}</span><ChevronsUpDown class="soft" />
      </button>
    </template>
    <fieldset aria-label="Caller">
      <label v-for="(title, who) in CALLERS" :key="who"><input v-model="form.who" type="radio" name="who" :value="who">{{ title }}</label>
    </fieldset>
    <template v-if="form.who === 'user'">
      <label class="labelled">User id<input v-model.trim="form.userId" class="input" required></label>
      <label v-if="mayBeNumber" class="row"><input v-model="form.isNumber" type="checkbox">The id is a number, and not text</label>
      <div v-for="(title, list) in LISTS" :key="list" class="labelled">
        <label :for="`view-as-${list}`">{{ title }}</label>
        <TagsField :id="`view-as-${list}`" v-model="form[list]" :suggestions="model[list]" />
      </div>
      <label class="labelled">More of ctx.auth, as JSON
        <textarea v-model.trim="form.more" class="input mono" spellcheck="false" placeholder='{ "session": { … } }' @input="checkMore" />
      </label>
    </template>
    <div>
      <label class="row"><input v-model="form.ignoresRules" type="checkbox">No rules</label>
      <p class="soft hint">Skips every rule and scope. Middleware and hooks still run.</p>
    </div>
  </PopoverForm>
</template>

<style scoped>
textarea.mono { min-height: 34px; padding-block: 7px }
.trigger { text-align: left }
.locked { display: flex; gap: 8px; padding: 8px 10px; border: 1px dashed var(--edge); border-radius: 7px; font-size: 12px }
.hint { margin-left: 24px; font-size: 12.5px }
fieldset { display: flex; padding: 3px; border-radius: 8px; background: var(--fill) }
fieldset label { position: relative; flex: 1; padding: 5px; border-radius: 6px; color: var(--soft); font-weight: 500; text-align: center }
fieldset input[type='radio'] { position: absolute; inset: 0; width: 100%; height: 100%; margin: 0; border-radius: 6px; appearance: none; cursor: pointer }
fieldset label:has(:checked) { background: light-dark(#fff, var(--edge)); box-shadow: 0 1px 2px #0003; color: var(--text) }
</style>
