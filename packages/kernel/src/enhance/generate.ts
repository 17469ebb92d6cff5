let allowed: boolean | undefined;

/**
 * Runs `body` as a function of the named `scope` values, or gives `undefined` where code generation is disallowed.
 * Names from the user's model enter `body` only through `literal`.
 */
export function generate<T>(scope: Record<string, unknown>, body: string): T | undefined {
  if (allowed === false) return undefined;
  let factory: (...values: unknown[]) => T;
  try {
    factory = new Function(...Object.keys(scope), `'use strict';\n${body}`) as typeof factory;
  } catch (error) {
    if ((error as Error).name !== 'EvalError') throw error;
    allowed = false;
    return undefined;
  }
  return factory(...Object.values(scope));
}

export const literal = (name: string): string => JSON.stringify(name);
