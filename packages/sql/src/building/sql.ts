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
  return new Sql(parts);
}

export function joinSql(items: readonly SqlPart[], separator: string): Sql {
  const parts: (string | Param)[] = [];
  items.forEach((item, i) => {
    if (i > 0) append(parts, separator);
    append(parts, item);
  });
  return new Sql(parts);
}

/** The text of a fragment that has no placeholders. */
export function plainText(fragment: Sql | string): string | undefined {
  if (typeof fragment === 'string') return fragment;
  return fragment.parts.every((part) => typeof part === 'string') ? fragment.parts.join('') : undefined;
}

/** With `numbered` placeholders a repeated Param is bound once; with `?` it is bound at each place. */
export function renderSql(fragment: Sql, numbered: boolean): Statement {
  const binders: Binder[] = [];
  const positions = new Map<Param, number>();
  const pieces = fragment.parts.map((part) => {
    if (typeof part === 'string') return part;
    if (!positions.has(part) || !numbered) positions.set(part, binders.push(part.bind));
    return numbered ? `$${positions.get(part)}` : '?';
  });
  return {
    text: pieces.join(''),
    bind(args) {
      const values = new Array<unknown>(binders.length);
      for (let i = 0; i < values.length; i++) values[i] = binders[i](args);
      return values;
    },
  };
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
