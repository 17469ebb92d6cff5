import { type DBIdentifier, type Execute, param, sql, type Statement, type Table } from '@perdure/sql';
import type { Mapper } from '../resolve/mapper';
import type { SeqStorage } from './seq-storage';

export interface CounterNames {
  readonly table: DBIdentifier;
  readonly keyColumn: DBIdentifier;
  readonly valueColumn: DBIdentifier;
  readonly keyType: 'int' | 'string';
}

/** A table of counters. Each row holds the last value that has been reserved from it. */
export class CounterTable {
  readonly #advance: Statement;
  readonly #create: Statement;
  readonly #read: Statement;
  readonly #delete: Statement;
  readonly #table: Table;
  /** A key column that was made for another kind of generator may be text where this one's keys are numbers. */
  readonly keyType: string;

  constructor(mapper: Mapper, names: CounterNames) {
    const { dictionary } = mapper;
    const table = (this.#table = mapper.table(names.table));
    const key = table.addColumn(names.keyColumn, { type: names.keyType, nullable: false });
    const value = table.addColumn(names.valueColumn, { type: 'bigint', nullable: false });
    table.primaryKey = [key];
    mapper.repository.counterTables.add(table);
    this.keyType = key.type;
    const id = param((args) => args[0]);
    const [floor, count] = [1, 2].map((index) => sql`CAST(${param((args) => String(args[index]))} AS BIGINT)`);
    const stored = dictionary.selectExpression(value.sql, value);
    const from = dictionary.greatest(sql`${value.sql}`, floor);
    this.#advance = dictionary.render(
      sql`UPDATE ${table.sql} SET ${value.sql} = ${from} + ${count} WHERE ${key.sql} = ${id} RETURNING ${stored}`,
    );
    this.#create = dictionary.render(
      sql`INSERT INTO ${table.sql} (${key.sql}, ${value.sql}) VALUES (${id}, ${floor}) ON CONFLICT DO NOTHING`,
    );
    this.#read = dictionary.render(sql`SELECT ${stored} FROM ${table.sql} WHERE ${key.sql} = ${id}`);
    this.#delete = dictionary.render(sql`DELETE FROM ${table.sql} WHERE ${key.sql} = ${id}`);
  }

  storage(key: string | number): SeqStorage {
    const args = [this.keyType === 'int' ? key : String(key)];
    return {
      object: this.#table,
      description: `${String(this.#table)}, row ${key}`,
      read: async (session) => {
        const [row] = await session.query(this.#read.text, this.#read.bind(args));
        return row ? BigInt(row[0] as string) : null;
      },
      write: async (session, value, mayLower) => {
        if (mayLower) await session.execute(this.#delete.text, this.#delete.bind(args));
        return this.advance(session.execute.bind(session), key, value, 0n);
      },
    };
  }

  /** Adds `count` to a counter that is at least `floor`, in one statement, and gives the result. */
  async advance(execute: Execute, key: string | number, floor: bigint, count: bigint): Promise<bigint> {
    const args = [this.keyType === 'int' ? key : String(key), floor, count];
    const update = async (): Promise<unknown> =>
      (await execute(this.#advance.text, this.#advance.bind(args), true)).rows[0]?.[0];
    let last = await update();
    if (last === undefined) {
      await execute(this.#create.text, this.#create.bind(args));
      last = await update();
    }
    return BigInt(last as string);
  }
}
