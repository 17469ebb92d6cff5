import type { Request } from '../execution/engine';

const WRITES_OR_LOCKS = /\b(?:INTO|UPDATE|DELETE)\b|\bFOR\s+(?:SHARE|KEY)\b/i;
const HARMLESS_BEFORE_BRACKET = new Set(
  `select from join on using where having and or not in any all exists as by over filter values union intersect except
  when then else between distinct lateral cast list unnest count sum avg min max array_agg string_agg bool_and bool_or
  row_number rank dense_rank coalesce nullif greatest least lower upper length substring trim concat replace abs round
  floor ceil extract date_trunc to_char now numeric varchar`.split(/\s+/),
);

/** Any function that we do not know might write or lock something. */
export function isPlainRead(text: string): boolean {
  if (!/^[\s(]*(?:SELECT|WITH)\b/i.test(text) || WRITES_OR_LOCKS.test(text)) return false;
  // The lookbehind keeps a long word from being tried at each of its letters.
  return [...text.matchAll(/(?<![^\s(,=<>+*/|-])([^\s(,=<>+*/|-]+|\*\/)\s*\(/g)].every(([, word]) =>
    HARMLESS_BEFORE_BRACKET.has(word.toLowerCase()),
  );
}

/** A query that we built is taken at its word. One that the application wrote must be plain to see through. */
export function mayWrite({ write, lock, described, foreign, text }: Request): boolean {
  if (write || lock) return true;
  return (described || foreign !== undefined || !/^\(*SELECT/.test(text)) && !isPlainRead(text);
}
