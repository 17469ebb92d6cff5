import { IllegalArgumentError } from '@perdure/config';
import type { Sandbox } from '../store/store-manager';
import type { EntityManagerFactory } from './entity-manager-factory';

/** The hooks of a test runner such as Jest, Vitest, Mocha or `node:test`. */
export interface TestHooks {
  beforeEach(hook: () => Promise<void>): unknown;
  afterEach(hook: () => Promise<void>): unknown;
}

/** Runs each test of the current suite in a sandbox, so that whatever it commits is rolled back after it. */
export function rollbackAfterEach(
  factory: () => EntityManagerFactory | PromiseLike<EntityManagerFactory>,
  hooks: TestHooks = globalThis as unknown as TestHooks,
): void {
  if (
    typeof factory !== 'function' ||
    typeof hooks.beforeEach !== 'function' ||
    typeof hooks.afterEach !== 'function'
  ) {
    throw new IllegalArgumentError(
      "rollbackAfterEach takes a function that gives the factory and, unless they are global, the test runner's { beforeEach, afterEach }.",
    );
  }
  let sandbox: Sandbox | undefined;
  hooks.beforeEach(async () => {
    sandbox = await (await factory()).openSandbox();
  });
  hooks.afterEach(async () => {
    await sandbox?.end();
    sandbox = undefined;
  });
}
