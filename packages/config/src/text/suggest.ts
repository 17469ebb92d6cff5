import type * as Levenshtein from 'fastest-levenshtein';

const MAX_NAME_LENGTH = 200;

/** Gives ` Did you mean "x"?`, to append to a message, or '' when no candidate is near the name. */
export function suggest(name: string, candidates: Iterable<string>): string {
  if (name.length === 0 || name.length > MAX_NAME_LENGTH) return '';
  // Only error paths come here, and the library allocates 256 kB as it loads.
  const { distance } = require('fastest-levenshtein') as typeof Levenshtein;
  const wanted = name.toLowerCase();
  const allowed = wanted.length < 3 ? 1 : Math.max(2, Math.floor(wanted.length / 3));
  let best: string | undefined;
  let bestDistance = Infinity;
  for (const candidate of candidates) {
    if (candidate === name) continue;
    const folded = candidate.toLowerCase();
    const edits = distance(wanted, folded);
    const near = edits <= allowed && edits < Math.max(wanted.length, folded.length);
    if ((near || isPartOf(wanted, folded) || isPartOf(folded, wanted)) && edits < bestDistance) {
      best = candidate;
      bestDistance = edits;
    }
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

function isPartOf(part: string, whole: string): boolean {
  return part.length >= 3 && (whole.startsWith(part) || whole.endsWith(part));
}
