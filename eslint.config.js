const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

module.exports = defineConfig(
  globalIgnores(['**/dist/', 'coverage/', '.nx/']),
  // The check scripts have no extension, so they must be named.
  { files: ['.ci/check-{api,docs,imports,package}'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      // Drivers and other heavy libraries are loaded with require() when first used.
      '@typescript-eslint/no-require-imports': 'off',
      // Metadata is keyed by class, and only `Function` admits a class whose constructor is private.
      '@typescript-eslint/no-unsafe-function-type': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    languageOptions: { parserOptions: { project: './tsconfig.json', tsconfigRootDir: __dirname } },
    rules: {
      'no-console': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'ImportExpression',
          message: "import() fails under users' Jest. Use require(), or loadModule() for a user's module.",
        },
      ],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': ['error', { checksConditionals: false }],
    },
  },
  { files: ['packages/config/src/modules/load-module.ts'], rules: { 'no-restricted-syntax': 'off' } },
  // Tests pass wrong types on purpose, and read a field just to see it throw.
  {
    files: ['packages/*/test/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off', '@typescript-eslint/no-unused-expressions': 'off' },
  },
);
