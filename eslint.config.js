import js from '@eslint/js'
import stylistic from '@stylistic/eslint-plugin'
import { defineConfig, globalIgnores } from 'eslint/config'
import vue from 'eslint-plugin-vue'
import typescript from 'typescript-eslint'

export default defineConfig(
  globalIgnores([
    'dist',
    'native',
    'target',
    'module/protocol',
    '**/.nuxt',
    '**/.nitro',
    '**/.output',
    '__test__/tmp',
  ]),
  js.configs.recommended,
  typescript.configs.strict,
  vue.configs['flat/essential'],
  stylistic.configs.customize({ braceStyle: '1tbs' }),
  {
    rules: {
      'curly': ['error', 'multi-line'],
      'no-undef': 'off',
      '@stylistic/operator-linebreak': ['error', 'before', { overrides: { '=': 'after' } }],
      '@stylistic/no-extra-parens': [
        'error',
        'all',
        {
          nestedBinaryExpressions: false,
          nestedConditionalExpressions: false,
          returnAssign: false,
          conditionalAssign: false,
        },
      ],
      '@stylistic/max-len': [
        'error',
        { code: 120, ignoreStrings: true, ignoreTemplateLiterals: true, ignoreRegExpLiterals: true },
      ],
      '@typescript-eslint/no-non-null-assertion': 'off',
      '@typescript-eslint/no-dynamic-delete': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['**/*.vue'],
    languageOptions: { parserOptions: { parser: typescript.parser } },
    rules: {
      // Nuxt names a page by its route.
      'vue/multi-word-component-names': 'off',
      // It would also count the lines of styles and templates.
      '@stylistic/max-len': 'off',
    },
  },
  {
    files: ['module/**/*.ts'],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
)
