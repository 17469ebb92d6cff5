import { type DBIdentifier, type Execute, param, sql, type Statement } from '@perdure/sql';
import type { Mapper } from '../resolve/mapper';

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
  /** A key column that was made for another kind of generator may be text where this one's keys are numbers. */
  readonly keyType: string;

  constructor(mapper: Mapper, names: CounterNames) {
    const { dictionary } = mapper;
    const table = mapper.table(names.table);
    const key = table.addColumn(names.keyColumn, { type: names.keyType, nullable: false });
    const value = table.addColumn(names.valueColumn, { type: 'bigint', nullable: false });
    table.primaryKey = [key];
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
