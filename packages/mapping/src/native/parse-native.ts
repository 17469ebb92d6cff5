import { IllegalArgumentError } from '@perdure/config';
import { checkNativeLength, type NativeStatement } from '@perdure/query';
import type { NativeDialect, SqlToken } from '@perdure/sql';

/** What a placeholder's surroundings make of its value. */
export type PlaceRole = 'value' | 'array' | 'in' | 'not in' | 'null test';

export interface ParsedNative extends NativeStatement {
  /** The text around the placeholders. A list's placeholder includes its `IN` and brackets. */
  readonly pieces: readonly string[];
  readonly roles: readonly PlaceRole[];
  /** Another LIMIT cannot simply be appended. */
  readonly needsWrapping: boolean;
}

/** A placeholder, by its first and last token. */
interface Place {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

const CONTROL = /^(?:BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE)$/;
const TAKES_ARRAY = /^(?:ANY|ALL|SOME|UNNEST|CARDINALITY|JSON_EACH|CAST)$/;
const STARTS_CONDITION = /^(?:\(|,|SELECT|WHERE|AND|OR|NOT|ON|WHEN|HAVING)$/;
const NAME = /^(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*|\$\d+)$/;
const POSITION = /^\d+$/;

export function parseNative(dialect: NativeDialect, text: string): ParsedNative {
  checkNativeLength(text.length);
  const tokens = dialect.tokenize(text);
  while (tokens.at(-1)?.text === ';') tokens.pop();
  tokens.splice(
    0,
    tokens.findIndex((token) => token.text !== ';'),
  );
  const words = tokens.map((token) => token.text.toUpperCase());
  checkStatement(text, tokens, words);

  const pieces = [''];
  const places: string[] = [];
  const roles: PlaceRole[] = [];
  let copied = tokens[0].start;
  const cut = (from: number, to: number): void => {
    pieces[pieces.length - 1] += text.slice(copied, tokens[from].start);
    copied = endOf(tokens[to]);
  };
  let unnumbered = 0;
  let brackets = 0;
  /** The word before each round bracket that is open. */
  const callers: string[] = [];
  for (let at = 0; at < tokens.length; at++) {
    brackets += words[at] === '[' ? 1 : words[at] === ']' ? -1 : 0;
    if (words[at] === '(') callers.push(words[at - 1]);
    else if (words[at] === ')') callers.pop();
    const next = tokens[at + 1]?.start === endOf(tokens[at]) ? tokens[at + 1].text : '';
    let place: Place | undefined;
    if (words[at] === '?' && next === '?') {
      // The first stays as an operator.
      cut(++at, at);
    } else if (words[at] === '?') {
      place = POSITION.test(next)
        ? { name: String(Number(next)), from: at, to: at + 1 }
        : { name: String(++unnumbered), from: at, to: at };
    } else if (words[at] === ':' && !(brackets > 0 && (POSITION.test(next) || /[\w$)\]?"]$/.test(words[at - 1])))) {
      // Within square brackets, a colon after an operand makes a slice.
      if (NAME.test(next) || POSITION.test(next)) place = { name: next, from: at, to: at + 1 };
    } else if (dialect.isDriverPlaceholder(words, at)) {
      throw new IllegalArgumentError(
        `Native SQL takes its parameters as ?, ?1 or :name, not as ${tokens[at].text}${NAME.test(next) ? next : ''}.`,
      );
    }
    if (!place) continue;
    const { role, from, to } = roleOf(words, place, callers);
    cut(from, to);
    pieces.push('');
    places.push(place.name);
    roles.push(role);
    // The closing bracket of a list is passed over.
    if (to > place.to) callers.pop();
    at = to;
  }
  pieces[pieces.length - 1] += text.slice(copied, endOf(tokens.at(-1)!));
  checkPositions(places, unnumbered);

  // A parameter may be called :limit or :update.
  const keywords = words.map((word, at) => (words[at - 1] === ':' ? '?' : word));
  const mayWrite = dialect.mayWrite(keywords);
  const isSelect = !mayWrite && /^(?:SELECT|WITH|VALUES|TABLE|\()$/.test(words[0]);
  const needsWrapping = keywords.some(
    (word, at) => tokens[at].depth === 0 && /^(?:LIMIT|OFFSET|FETCH|VALUES)$/.test(word),
  );
  const deletes = mayWrite && keywords.includes('DELETE');
  const standsAlone = words[0] === 'VACUUM' || (mayWrite && keywords.includes('CONCURRENTLY'));
  return {
    deletes,
    standsAlone,
    pieces,
    places,
    roles,
    parameters: [...new Set(places)],
    mayWrite,
    isSelect,
    needsWrapping,
  };
}

function endOf({ start, text }: SqlToken): number {
  return start + text.length;
}

function roleOf(
  words: readonly string[],
  { from, to }: Place,
  callers: readonly string[],
): { role: PlaceRole; from: number; to: number } {
  const bracketed = words[from - 1] === '(' && words[to + 1] === ')';
  const keyword = from - (bracketed ? 2 : 1);
  // `POSITION(a IN b)` has no list.
  if (words[keyword] === 'IN' && words[keyword - 1] !== ':' && callers.at(bracketed ? -2 : -1) !== 'POSITION') {
    const negated = words[keyword - 1] === 'NOT';
    return { role: negated ? 'not in' : 'in', from: negated ? keyword - 1 : keyword, to: bracketed ? to + 1 : to };
  }
  const testsNull = words[to + 1] === 'IS' && words[to + (words[to + 2] === 'NOT' ? 3 : 2)] === 'NULL';
  if (testsNull && STARTS_CONDITION.test(words[from - 1])) return { role: 'null test', from, to };
  const takesArray = words[to + 1] === '::' || (words[from - 1] === '(' && TAKES_ARRAY.test(words[from - 2] ?? ''));
  return { role: takesArray ? 'array' : 'value', from, to };
}

function checkStatement(text: string, tokens: readonly SqlToken[], words: readonly string[]): void {
  if (tokens.length === 0) throw new IllegalArgumentError('The native query is empty.');
  if (text.includes('\0'))
    throw new IllegalArgumentError('Native SQL cannot contain a NUL character. Bind the value instead.');
  if (CONTROL.test(words[0]) || (words[0] === 'PREPARE' && words[1] === 'TRANSACTION')) {
    throw new IllegalArgumentError(
      `${words[0]} would leave the entity manager out of step with the database. Use em.transaction() or em.getTransaction().`,
    );
  }
  // The body of a trigger or routine has statements of its own, up to its END.
  const body = words[0] === 'CREATE' ? words.indexOf('BEGIN') : -1;
  const bodyEnd = body < 0 ? -1 : words.findIndex((word, at) => at > body && word === 'END' && words[at - 1] === ';');
  if (tokens.some(({ text, depth }, at) => text === ';' && depth <= 0 && !(at > body && at < bodyEnd)))
    throw new IllegalArgumentError('A native query is one statement. Run each of these as a query of its own.');
}

function checkPositions(places: readonly string[], unnumbered: number): void {
  const positions = places.filter((name) => POSITION.test(name));
  if (positions.some((name) => Number(name) === 0)) throw new IllegalArgumentError('Parameter positions start at ?1.');
  if (unnumbered > 0 && positions.length > unnumbered)
    throw new IllegalArgumentError('The query has both ? and numbered parameters such as ?1. Use one form.');
}
