import { joinSql, Select, type Sql, sql, type Table } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';

/** Collects the conditions on one table, for a statement that writes it to use where a `SELECT` would join it. */
export class WriteTarget extends Select {
  readonly #tests: (Sql | string)[] = [];

  constructor(
    { group, filters }: MappingRepository,
    /** What the statement calls the table. By default, a new alias. */
    public alias?: string,
  ) {
    super(group.dictionary, undefined, filters);
  }

  get condition(): Sql {
    return sql`(${joinSql(this.#tests, ') AND (')})`;
  }

  override join(_kind: 'inner' | 'left', _source: Table | Sql, on: (alias: string) => Sql | string): string {
    this.#tests.push(on((this.alias ??= this.nextAlias())));
    return this.alias;
  }

  override where(condition: Sql | string): this {
    this.#tests.push(condition);
    return this;
  }
}
