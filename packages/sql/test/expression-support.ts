import {
  type ColumnOptions,
  type ColumnType,
  type ExpressionWriter,
  joinSql,
  literalSql,
  param,
  type Sql,
  sql,
  type SqlFunction,
  type SubqueryTerm,
  type Table,
  type Term,
} from '@perdure/sql';
import type { Fixture } from './support';

export const TEXT: ColumnType = { type: 'string' };
export const INT: ColumnType = { type: 'int' };
export const LONG: ColumnType = { type: 'long' };
export const BIGINT: ColumnType = { type: 'bigint' };
export const DOUBLE: ColumnType = { type: 'double' };
export const DECIMAL: ColumnType = { type: 'decimal' };
export const MONEY: ColumnType = { type: 'decimal', precision: 12, scale: 2 };
export const BOOLEAN: ColumnType = { type: 'boolean' };
export const TIMESTAMP: ColumnType = { type: 'timestamp' };
export const DATE: ColumnType = { type: 'date' };
export const TIME: ColumnType = { type: 'time' };

export const COMPARATORS = ['=', '<>', '<', '<=', '>', '>='] as const;

/** What a comparator says of an order that is negative, zero, positive or unknown. */
export function holds(operator: (typeof COMPARATORS)[number], order: number | null): boolean | null {
  if (order === null) return null;
  return { '=': order === 0, '<>': order !== 0, '<': order < 0, '<=': order <= 0, '>': order > 0, '>=': order >= 0 }[
    operator
  ];
}

export const computed = (fragment: Sql, type: ColumnType): Term => ({ sql: fragment, type, origin: 'computed' });

/** A table `t`, whose rows are numbered from 0 in `id`, and expressions over it. */
export class Sheet {
  readonly writer: ExpressionWriter;

  constructor(
    private readonly fixture: Fixture,
    readonly table: Table,
  ) {
    this.writer = fixture.db.dictionary.expressions;
  }

  static async of(fixture: Fixture, columns: Record<string, ColumnOptions>, rows: unknown[][], name = 'sheet') {
    const table = await fixture.create(name, { id: INT, ...columns });
    await fixture.insert(
      table,
      rows.map((row, id) => [id, ...row]),
    );
    return new Sheet(fixture, table);
  }

  column(name: string, alias = 't'): Term {
    const column = this.table.columns.find((each) => each.name.name === name)!;
    return { sql: sql`${alias}.${column.sql}`, type: column, origin: 'column' };
  }

  value(value: unknown, type: ColumnType): Term {
    const encode = this.fixture.db.dictionary.encoder(type);
    return { sql: sql`${param(() => encode(value))}`, type, origin: 'value' };
  }

  literal(value: unknown, type: ColumnType): Term {
    return { sql: sql`${literalSql(this.fixture.db.dictionary, type, value)}`, type, origin: 'value' };
  }

  call(name: SqlFunction, type: ColumnType, ...args: Term[]): Term {
    return computed(this.writer.call(name, args, type), type);
  }

  aggregate(name: 'sum' | 'avg' | 'min' | 'max', type: ColumnType, operand: Term, distinct = false): Term {
    return computed(this.writer.aggregate(name, operand, distinct, type), type);
  }

  /** Selects `item`, whose alias is `s`. */
  subquery(item: Term, rest: Sql | string = ''): SubqueryTerm {
    return { ...item, select: (write) => sql`SELECT ${write(item)} AS v FROM ${this.table.sql} s ${rest}` };
  }

  async query(statement: Sql): Promise<unknown[][]> {
    const { db } = this.fixture;
    const rendered = db.dictionary.render(statement);
    return db.session().query(rendered.text, rendered.bind([]));
  }

  /** Conditions are read as booleans. */
  async select(items: (Term | Sql)[], rest: Sql | string = 'ORDER BY t.id'): Promise<unknown[][]> {
    const results = items.map((item) => this.writer.result('origin' in item ? item : computed(item, BOOLEAN)));
    const list = joinSql(
      results.map((result) => result.sql),
      ', ',
    );
    const rows = await this.query(sql`SELECT ${list} FROM ${this.table.sql} t ${rest}`);
    return Array.from(rows, (row) => results.map(({ decode }, i) => decode(row[i])));
  }

  async values(item: Term | Sql, rest?: Sql | string): Promise<unknown[]> {
    return (await this.select([item], rest)).map(([value]) => value);
  }

  ids(condition: Sql): Promise<unknown[]> {
    return this.values(this.column('id'), sql`WHERE ${condition} ORDER BY t.id`);
  }

  async assign(name: string, term: Term): Promise<unknown[]> {
    const { db } = this.fixture;
    const column = this.table.columns.find((each) => each.name.name === name)!;
    const update = sql`UPDATE ${this.table.sql} AS t SET ${column.sql} = ${this.writer.assigned(term, column)}`;
    const { text, bind } = db.dictionary.render(update);
    await db.session().execute(text, bind([]));
    return this.values(this.column(name));
  }

  /** Whether the condition is answered without reading the whole table or index. */
  async searches(condition: Sql): Promise<boolean> {
    const statement = sql`SELECT * FROM ${this.table.sql} t WHERE ${condition}`;
    const { db, postgres } = this.fixture;
    const { text, bind } = db.dictionary.render(statement);
    const session = db.session();
    session.begin();
    try {
      if (postgres) await session.execute('SET LOCAL enable_seqscan = off', []);
      const plan = (
        await session.execute(`EXPLAIN ${postgres ? '' : 'QUERY PLAN '}${text}`, bind([]), true)
      ).rows.join();
      return postgres ? plan.includes('Index Cond') : plan.includes('SEARCH t') && !/SCAN t\b/.test(plan);
    } finally {
      await session.rollback();
    }
  }
}
