import { describeValue, IllegalArgumentError, suggest } from '@perdure/config';

/** An option that is misspelt is refused, as leaving it out could change what a call does. */
export function checkOptions(operation: string, options: object | undefined, known: readonly string[]): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new IllegalArgumentError(`The options of ${operation} are an object, not ${describeValue(options)}.`);
  }
  for (const name in options) {
    if (known.includes(name)) continue;
    const hint = suggest(name, known) || ` It has: ${known.join(', ')}.`;
    throw new IllegalArgumentError(`${operation} has no option "${name}".${hint}`);
  }
}

/** Accepts a constant in any letter case, and with spaces or hyphens for its underscores. */
export function checkChoice<Choice extends string>(name: string, given: unknown, choices: readonly Choice[]): Choice {
  const spelled = typeof given === 'string' ? given.toUpperCase().replace(/[ -]/g, '_') : undefined;
  const choice = choices.find((each) => each === spelled);
  if (choice !== undefined) return choice;
  throw new IllegalArgumentError(`"${name}" is one of ${choices.join(', ')}, not ${describeValue(given)}.`);
}

export const LOCK_OPTIONS = ['timeout', 'noWait', 'skipLocked'] as const;
export const READ_OPTIONS = [
  'fetch',
  'fetchGroups',
  'graph',
  'eagerFetchMode',
  'maxFetchDepth',
  'cacheRetrieveMode',
  'cacheStoreMode',
  'lock',
  ...LOCK_OPTIONS,
] as const;
