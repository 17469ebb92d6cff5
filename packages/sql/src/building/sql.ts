import { IllegalArgumentError } from '@perdure/config';

const MAX_SQL_LENGTH = 20_000_000;
const PLACEHOLDER_LENGTH = '$65535'.length;

export type Binder = (args: readonly unknown[]) => unknown;

/** A placeholder. Its value is computed at execution, so the SQL around it can be cached. */
export class Param {
  constructor(readonly bind: Binder) {}
}

/** An immutable piece of SQL: text and placeholders, in order. */
export class Sql {
  constructor(readonly parts: readonly (string | Param)[]) {}
}

/** A string is trusted SQL text, never a value. */
export type SqlPart = Sql | Param | string;

/** SQL text and the way to its driver values. */
export interface Statement {
  readonly text: string;
  bind(args: readonly unknown[]): unknown[];
}

export function param(bind: Binder): Param {
  return new Param(bind);
}

export function sql(strings: TemplateStringsArray, ...values: readonly SqlPart[]): Sql {
  const parts: (string | Param)[] = [];
  strings.forEach((text, i) => {
    append(parts, text);
    if (i < values.length) append(parts, values[i]);
  });
  return bounded(parts);
}

export function joinSql(items: readonly SqlPart[], separator: string): Sql {
  const parts: (string | Param)[] = [];
  items.forEach((item, i) => {
    if (i > 0) append(parts, separator);
    append(parts, item);
  });
  return bounded(parts);
}

/** The text of a fragment that has no placeholders. */
export function plainText(fragment: Sql | string): string | undefined {
  if (typeof fragment === 'string') return fragment;
  return fragment.parts.every((part) => typeof part === 'string') ? fragment.parts.join('') : undefined;
}

/** With `numbered` placeholders a repeated Param is bound once; with `?` it is bound at each place. */
export function renderSql(fragment: Sql, numbered: boolean, maxParameters = Infinity, earlier = 0): Statement {
  const binders: Binder[] = [];
  const positions = new Map<Param, number>();
  const pieces = fragment.parts.map((part) => {
    if (typeof part === 'string') return part;
    if (!positions.has(part) || !numbered) positions.set(part, binders.push(part.bind));
    return numbered ? `$${earlier + positions.get(part)!}` : '?';
  });
  if (binders.length > maxParameters) {
    throw new IllegalArgumentError(
      `The query binds ${binders.length} values, and the database takes ${maxParameters}. A list after IN counts as one.`,
    );
  }
  return {
    text: pieces.join(''),
    bind(args) {
      const values = new Array<unknown>(binders.length);
      for (let i = 0; i < values.length; i++) values[i] = binders[i](args);
      return values;
    },
  };
}

/** Some functions write an operand several times, so nesting them would double the SQL until memory ran out. */
function bounded(parts: readonly (string | Param)[]): Sql {
  let length = 0;
  for (const part of parts) length += typeof part === 'string' ? part.length : PLACEHOLDER_LENGTH;
  if (length <= MAX_SQL_LENGTH) return new Sql(parts);
  throw new IllegalArgumentError(
    `The SQL of this query would be longer than ${MAX_SQL_LENGTH} characters. Nest fewer functions in each other.`,
  );
}

function append(parts: (string | Param)[], item: SqlPart): void {
  if (item instanceof Sql) {
    for (const part of item.parts) append(parts, part);
  } else if (typeof item === 'string' && typeof parts.at(-1) === 'string') {
    parts[parts.length - 1] = (parts.at(-1) as string) + item;
  } else if (item !== '') {
    parts.push(item);
  }
}
