import { redactUrl } from './redact-url';
import { suggest } from './suggest';

/** The form in which names are compared: people vary their letter case and the spaces around them. */
export function foldName(name: string): string {
  return name.trim().toLowerCase();
}

/** Words the refusal of a name: the nearest known one if there is one, and else all of them. */
export function unknownName(what: string, name: string, known: readonly string[]): string {
  // What stands where a name should be is now and then a misplaced connection URL.
  const shown = redactUrl(name.slice(0, 1000))
    .replace(/(password:)[^]*/i, '$1***')
    .slice(0, 100);
  const choices = known.length > 0 ? ` Expected one of: ${known.join(', ')}.` : ' None is accepted here.';
  return `unknown ${what} ${JSON.stringify(shown)}.${suggest(name, known) || choices}`;
}
