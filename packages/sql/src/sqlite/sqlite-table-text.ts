import { endOf, listAt, type SqlToken, tokenize, unquote } from '../dictionary/sql-tokens';
import { MANAGED_MARK } from '../model/schema-model';

export const MARK = `/* ${MANAGED_MARK} */`;

export type ClauseKind =
  'PRIMARY' | 'UNIQUE' | 'CHECK' | 'FOREIGN' | 'NOT NULL' | 'NULL' | 'DEFAULT' | 'COLLATE' | 'GENERATED';

/** A constraint of a column or of the table. */
export interface Clause {
  readonly kind: ClauseKind;
  readonly name: string | undefined;
  readonly sql: string;
  /** The columns of a key. */
  readonly columns: readonly string[];
  /** The expression of a check or computed column, a collation, or the table that a key refers to. */
  readonly argument: string;
  readonly deferred: boolean;
  readonly managed: boolean;
}

export interface ColumnText {
  readonly name: string;
  /** As written, with its comments. */
  readonly sql: string;
  readonly typeName: string;
  readonly clauses: readonly Clause[];
}

/** A stored CREATE TABLE statement, which is all that SQLite tells of checks, constraint names and the like. */
export interface TableText {
  readonly columns: readonly ColumnText[];
  readonly constraints: readonly Clause[];
  /** Such as WITHOUT ROWID. */
  readonly options: string;
}

export function parseTable(sql: string): TableText {
  const tokens = tokenize(sql);
  const open = tokens.findIndex(({ text }) => text === '(');
  const { items, close } = listAt(tokens, open);
  const columns: ColumnText[] = [];
  const constraints: Clause[] = [];
  for (const item of items) {
    if (/^(?:CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/i.test(item[0].text)) {
      constraints.push(...splitClauses(item).map((clause) => parseClause(sql, clause)));
      continue;
    }
    const name = nameOf(item[0]);
    const clauses = splitClauses(item.slice(1));
    const typeTokens = item.slice(1, clauses.length > 0 ? item.indexOf(clauses[0][0]) : undefined);
    const comment = /^[ \t]*\/\*[^]*?\*\//.exec(sql.slice(endOf(item.at(-1)!)))?.[0] ?? '';
    columns.push({
      name,
      sql: textOf(sql, item) + comment,
      typeName: textOf(sql, typeTokens),
      clauses: clauses.map((clause) => parseClause(sql, clause, name)),
    });
  }
  return { columns, constraints, options: textOf(sql, tokens.slice(close + 1)) };
}

export function clausesOf({ columns, constraints }: TableText): Clause[] {
  return [...columns.flatMap((column) => column.clauses), ...constraints];
}

export function textOf(sql: string, tokens: readonly SqlToken[]): string {
  return tokens.length > 0 ? sql.slice(tokens[0].start, endOf(tokens.at(-1)!)) : '';
}

/** SQLite takes a string where a name should be. */
function nameOf({ text }: SqlToken): string {
  return text.startsWith("'") ? text.slice(1, -1).replaceAll("''", "'") : unquote(text);
}

/** Table constraints need no commas between them, so they are split as those of a column are. */
function splitClauses(tokens: readonly SqlToken[]): SqlToken[][] {
  const words = tokens.map(({ text, depth }) => (depth === 1 ? text.toUpperCase() : ''));
  const clauses: SqlToken[][] = [];
  words.forEach((word, i) => {
    const previous = words[i - 1];
    const named = previous === 'CONSTRAINT' || words[i - 2] === 'CONSTRAINT';
    const starts =
      /^(?:CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN|COLLATE)$/.test(word) ||
      (word === 'NOT' && words[i + 1] === 'NULL') ||
      (word === 'NULL' && !/^(?:NOT|SET|DEFAULT)$/.test(previous)) ||
      (word === 'DEFAULT' && previous !== 'SET') ||
      (word === 'GENERATED' && words[i + 1] === 'ALWAYS') ||
      (word === 'AS' && previous !== 'ALWAYS') ||
      (word === 'REFERENCES' && !clauses.at(-1)?.some(({ text }) => text.toUpperCase() === 'FOREIGN'));
    if (starts && !named) clauses.push([]);
    clauses.at(-1)?.push(tokens[i]);
  });
  return clauses;
}

const KINDS: Readonly<Record<string, ClauseKind>> = { NOT: 'NOT NULL', REFERENCES: 'FOREIGN', AS: 'GENERATED' };

function parseClause(sql: string, tokens: readonly SqlToken[], column?: string): Clause {
  const words = tokens.map(({ text }) => text.toUpperCase());
  const at = words[0] === 'CONSTRAINT' ? 2 : 0;
  const kind = KINDS[words[at]] ?? (words[at] as ClauseKind);
  const open = words.indexOf('(');
  const list = open < 0 ? undefined : listAt(tokens, open);
  let argument = list ? textOf(sql, tokens.slice(open + 1, list.close)) : '';
  if (kind === 'FOREIGN') argument = nameOf(tokens[words.indexOf('REFERENCES') + 1]);
  if (kind === 'COLLATE') argument = tokens[at + 1].text;
  const keyed = kind === 'PRIMARY' || kind === 'UNIQUE' || kind === 'FOREIGN';
  return {
    kind,
    name: at > 0 ? nameOf(tokens[1]) : undefined,
    sql: textOf(sql, tokens),
    columns: column !== undefined ? [column] : keyed ? list!.items.map((item) => nameOf(item[0])) : [],
    argument,
    deferred: /(?<!NOT) DEFERRABLE INITIALLY DEFERRED/.test(words.join(' ')),
    managed: at > 0 && sql.startsWith(` ${MARK}`, endOf(tokens[1])),
  };
}
