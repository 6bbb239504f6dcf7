import js from '@eslint/js'
import stylistic from '@stylistic/eslint-plugin'
import { defineConfig, globalIgnores } from 'eslint/config'
import typescript from 'typescript-eslint'

export default defineConfig(
  globalIgnores([
    'dist',
    'native',
    'target',
    'module/engine/protocol',
    '**/.nuxt',
    '**/.nitro',
    '**/.output',
    '__test__/tmp',
  ]),
  js.configs.recommended,
  typescript.configs.strict,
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
    files: ['module/**/*.ts'],
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
)
