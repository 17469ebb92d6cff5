import type { ReflectedCheck } from '../dictionary/catalog';
import { type SqlToken, tokenize, unquote } from '../dictionary/sql-tokens';

const CONSTRAINT_START = /^(?:CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/i;

/** A stored CREATE TABLE statement, which is all that SQLite tells of checks, collations and the like. */
export class TableSource {
  private readonly tokens: SqlToken[];

  constructor(private readonly sql: string) {
    this.tokens = tokenize(sql);
  }

  hasKeyword(keyword: string): boolean {
    return this.tokens.some(({ text }) => text.toUpperCase() === keyword);
  }

  get withoutRowid(): boolean {
    return this.tokens.some(({ text, depth }) => depth === 0 && text.toUpperCase() === 'WITHOUT');
  }

  checks(): ReflectedCheck[] {
    const { tokens } = this;
    return tokens.flatMap(({ text, depth }, i) => {
      if (depth !== 1 || text.toUpperCase() !== 'CHECK') return [];
      const close = tokens.find((token, j) => j > i + 1 && token.depth === 1)!;
      const name = tokens[i - 2].text.toUpperCase() === 'CONSTRAINT' ? unquote(tokens[i - 1].text) : undefined;
      return [{ name, sql: this.sql.slice(tokens[i + 1].start + 1, close.start) }];
    });
  }

  /** The same statement, for a table of another name with more columns and constraints. All else stays as written. */
  extended(name: string, columns: readonly string[], constraints: readonly string[]): string {
    const { sql, tokens } = this;
    const open = tokens.find(({ text }) => text === '(')!;
    const close = tokens.find(({ text, depth }) => text === ')' && depth === 0)!;
    // Columns must come before the table's constraints.
    const afterColumns =
      tokens.find(({ text, depth }, i) => depth === 1 && text === ',' && CONSTRAINT_START.test(tokens[i + 1].text)) ??
      close;
    const list = (clauses: readonly string[]): string => clauses.map((clause) => `, ${clause}`).join('');
    return (
      `CREATE TABLE ${name} ${sql.slice(open.start, afterColumns.start)}${list(columns)}` +
      `${sql.slice(afterColumns.start, close.start)}${list(constraints)}${sql.slice(close.start)}`
    );
  }
}
