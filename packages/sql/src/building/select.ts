import type { DBDictionary } from '../dictionary/db-dictionary';
import type { LockRequest } from '../execution/sql-session';
import { Table } from '../model/table';
import { joinSql, type Param, plainText, type Sql, sql, type SqlPart } from './sql';

export interface OrderOptions {
  readonly descending?: boolean;
  readonly nulls?: 'first' | 'last';
  /** Without `nulls`, makes nulls sort as the largest value on every database. */
  readonly nullable?: boolean;
}

/** Builds one SELECT. Clauses may be added in any order. */
export class Select {
  private readonly aliases: { next: number };
  private readonly sources: SqlPart[] = [];
  private readonly columns: SqlPart[] = [];
  private readonly positions = new Map<string, number>();
  private readonly conditions: SqlPart[] = [];
  private readonly groups: SqlPart[] = [];
  private readonly groupConditions: SqlPart[] = [];
  private readonly orderings: SqlPart[] = [];
  private isDistinct = false;
  private limitParam?: Param;
  private offsetParam?: Param;
  private lockClause = '';

  constructor(
    readonly dictionary: DBDictionary,
    parent?: Select,
    /** For its builder to find again in the selects inside it. */
    readonly context: unknown = parent?.context,
  ) {
    this.aliases = parent?.aliases ?? { next: 0 };
  }

  nextAlias(): string {
    return `t${this.aliases.next++}`;
  }

  /** Adds a table or a subselect (without its brackets) and gives its alias. */
  from(source: Table | Sql): string {
    const alias = this.nextAlias();
    // A comma binds more loosely than JOIN, which would hide earlier tables from later ON conditions.
    const keyword = this.sources.length === 0 ? 'FROM' : this.dictionary.crossJoin;
    this.sources.push(sql`${keyword} ${sourceSql(source)} ${alias}`);
    return alias;
  }

  join(kind: 'inner' | 'left', source: Table | Sql, on: (alias: string) => Sql | string): string {
    const alias = this.nextAlias();
    const condition = on(alias);
    this.sources.push(sql`${kind === 'left' ? 'LEFT JOIN' : 'JOIN'} ${sourceSql(source)} ${alias} ON ${condition}`);
    return alias;
  }

  /** Selects an expression and gives its position in the row. Equal text is selected once. */
  column(expression: Sql | string): number {
    const text = plainText(expression);
    let position = text === undefined ? undefined : this.positions.get(text);
    if (position === undefined) {
      position = this.columns.push(expression) - 1;
      if (text !== undefined) this.positions.set(text, position);
    }
    return position;
  }

  where(condition: Sql | string): this {
    this.conditions.push(condition);
    return this;
  }

  groupBy(expression: Sql | string): this {
    this.groups.push(expression);
    return this;
  }

  having(condition: Sql | string): this {
    this.groupConditions.push(condition);
    return this;
  }

  orderBy(expression: Sql | string, { descending = false, nulls, nullable }: OrderOptions = {}): this {
    nulls ??= nullable ? (descending ? 'first' : 'last') : undefined;
    this.orderings.push(sql`${expression}${descending ? ' DESC' : ''}${nulls ? ` NULLS ${nulls.toUpperCase()}` : ''}`);
    return this;
  }

  distinct(): this {
    this.isDistinct = true;
    return this;
  }

  limit(count: Param): this {
    this.limitParam = count;
    return this;
  }

  offset(count: Param): this {
    this.offsetParam = count;
    return this;
  }

  /** Locks the rows of these tables. Pass the same request to `SqlSession.query`. */
  lock(request: LockRequest, aliases: readonly string[]): this {
    this.lockClause = this.dictionary.lockClause(request, aliases);
    return this;
  }

  toSql(): Sql {
    const clauses: SqlPart[] = [this.isDistinct ? 'SELECT DISTINCT' : 'SELECT'];
    clauses.push(this.columns.length > 0 ? joinSql(this.columns, ', ') : '1', ...this.sources);
    if (this.conditions.length > 0) clauses.push('WHERE', allOf(this.conditions));
    if (this.groups.length > 0) clauses.push('GROUP BY', joinSql(this.groups, ', '));
    if (this.groupConditions.length > 0) clauses.push('HAVING', allOf(this.groupConditions));
    if (this.orderings.length > 0) clauses.push('ORDER BY', joinSql(this.orderings, ', '));
    if (this.limitParam || this.offsetParam)
      clauses.push(this.dictionary.rangeClause(this.limitParam, this.offsetParam));
    if (this.lockClause) clauses.push(this.lockClause);
    return joinSql(clauses, ' ');
  }
}

/** A subselect needs brackets; a table function, or a subselect that has them, does not. */
function sourceSql(source: Table | Sql): SqlPart {
  if (source instanceof Table) return source.sql;
  const [start] = source.parts;
  return typeof start === 'string' && /^\s*(?:SELECT|WITH|VALUES)\b/i.test(start) ? sql`(${source})` : source;
}

function allOf(conditions: readonly SqlPart[]): SqlPart {
  return conditions.length === 1 ? conditions[0] : sql`(${joinSql(conditions, ') AND (')})`;
}
