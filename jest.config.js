const { bundledPackages } = require('./.ci/lib/build');

// `npm test` has just built the bundles. They are what users run, and need no compiling for each test file.
const bundles = process.env.PERDURE_TEST_BUILT === '1' ? bundledPackages() : [];

/** @type {import('jest').Config} */
module.exports = {
  testEnvironment: 'node',
  roots: ['<rootDir>/packages'],
  testMatch: ['<rootDir>/packages/*/test/**/*.test.ts'],
  modulePathIgnorePatterns: ['<rootDir>/packages/[^/]+/dist/'],
  // Otherwise tests run on the sources, so they need no build.
  moduleNameMapper: {
    ...Object.fromEntries(bundles.map(({ name, file }) => [`^${name}$`, file])),
    '^perdure$': '<rootDir>/packages/runtime/src/index.ts',
    '^perdure/spi$': '<rootDir>/packages/runtime/src/spi.ts',
    '^perdure/tools$': '<rootDir>/packages/tools/src/index.ts',
    '^perdure/nestjs$': '<rootDir>/packages/nestjs/src/index.ts',
    '^@perdure/runtime/unit$': '<rootDir>/packages/runtime/src/unit.ts',
    '^@perdure/([^/]+)$': '<rootDir>/packages/$1/src/index.ts',
  },
  // `isolatedModules` in tsconfig.json makes this transpile only; `npm run typecheck` checks the types.
  transform: { '\\.ts$': ['ts-jest', { tsconfig: { module: 'commonjs', noEmit: false, sourceMap: true } }] },
  globalSetup: '<rootDir>/.ci/jest/global-setup.js',
  globalTeardown: '<rootDir>/.ci/jest/global-teardown.js',
  // Jest would leave a core idle, and tests spend much of their time waiting for a database.
  maxWorkers: '100%',
  testTimeout: 30_000,
};
