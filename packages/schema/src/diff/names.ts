import {
  type DBDictionary,
  DBIdentifier,
  displayName,
  foldAscii,
  type QualifiedName,
  quoteName,
  type Reflection,
  type TablePart,
  tokenize,
  unquote,
} from '@perdure/sql';

/** Compares names as the database does, and reads those that users give in options. */
export class Names {
  constructor(
    readonly dictionary: DBDictionary,
    readonly reflection: Reflection,
  ) {}

  /** Of a table, sequence or type. */
  key(name: QualifiedName): string {
    return this.reflection.keyOf(name);
  }

  index<T extends QualifiedName>(objects: readonly T[]): Map<string, T> {
    return new Map(objects.map((object) => [this.key(object), object]));
  }

  /** Of a column or constraint. */
  localKey(name: string, delimited = true): string {
    if (name === '') return name;
    return this.dictionary.nameKey(delimited ? DBIdentifier.exact(name) : DBIdentifier.regular(name));
  }

  /** The ways in which a user may write an object, or a member of it. */
  spellings(object: QualifiedName, member?: string): string[] {
    const names = [displayName(object), `${this.reflection.homeOf(object)}.${object.name}`];
    return member === undefined ? names : names.map((name) => `${name}.${member}`);
  }

  /** Of the candidates that a user's text may mean, one in the same letter case comes first. */
  pick<T>(text: string, candidates: readonly T[], spell: (candidate: T) => readonly string[]): T | undefined {
    const folded = foldAscii(text);
    return (
      candidates.find((candidate) => spell(candidate).includes(text)) ??
      candidates.find((candidate) => spell(candidate).some((spelling) => foldAscii(spelling) === folded))
    );
  }

  /** Replaces the names of columns in an expression. */
  rewrite(sql: string, replace: (key: string) => string | undefined): string {
    const tokens = tokenize(sql);
    let result = '';
    let from = 0;
    tokens.forEach(({ text, start }, i) => {
      const isName = /^["`[a-z_\u0080-\uffff]/i.test(text) && text !== '[';
      // Not a function, a qualifier or the type of a cast.
      if (!isName || ['(', '.'].includes(tokens[i + 1]?.text) || tokens[i - 1]?.text === ':') return;
      const name = replace(this.localKey(unquote(text), unquote(text) !== text));
      if (name === undefined) return;
      result += sql.slice(from, start) + quoteName(name);
      from = start + text.length;
    });
    return result + sql.slice(from);
  }

  /** Whether a key, index or check is on any of the columns. */
  uses(part: TablePart, columns: readonly { readonly name: string }[]): boolean {
    if (columns.length === 0) return false;
    const keys = new Set(columns.map(({ name }) => this.localKey(name)));
    if (part.kind !== 'check' && part.kind !== 'index')
      return part.columns.some((name) => keys.has(this.localKey(name)));
    const expressions =
      part.kind === 'check'
        ? [part.sql]
        : [part.where ?? '', ...part.parts.map(({ column, expression }) => expression ?? quoteName(column!))];
    let used = false;
    this.rewrite(expressions.join(', '), (key) => void (used ||= keys.has(key)));
    return used;
  }
}

/** The entries of an option that names objects. Each must be used, so that a slip of the pen is not passed over. */
export class Mentions {
  private readonly used = new Set<string>();

  constructor(private readonly entries: readonly string[] = []) {}

  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  find(spellings: readonly string[]): string | undefined {
    const entry = this.entries.find((text) => spellings.some((spelling) => foldAscii(spelling) === foldAscii(text)));
    if (entry !== undefined) this.used.add(entry);
    return entry;
  }

  unused(): string[] {
    return this.entries.filter((entry) => !this.used.has(entry));
  }
}

export function sameList(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i]);
}

export function sameSet(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item) => b.includes(item));
}
