import { addTo } from '@perdure/kernel';
import { builtInType, type Key, ROW_KEY, type ValueType } from '@perdure/metadata';
import { type Column, Select, type Table } from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import { directed, operandsOf, sortBy } from '../select/operands';
import { asFunction, ReadScope } from '../select/read-scope';
import type { Join } from './join';
import type { FieldLoad } from './strategies';
import type { ColumnSink } from './value-mapping';

/**
 * A table of a strategy's own, whose rows belong to an entity. It looks after the owner's key, and takes and gives
 * the other columns as objects of ordinary values. Its writes are ordered and batched with the rest of the flush.
 */
export class OwnedTable<Row extends object> {
  readonly table: Table;
  readonly #columns: readonly (readonly [name: keyof Row, column: Column, type: ValueType])[];

  constructor(
    private readonly ownerJoin: Join,
    columns: ReadonlyMap<keyof Row, Column>,
  ) {
    this.table = ownerJoin.columns[0].table;
    this.#columns = [...columns].map(([name, column]) => [
      name,
      column,
      builtInType(column.type === 'xml' ? 'text' : column.type, column),
    ]);
  }

  insert(write: EntityWrite, row: Row): void {
    this.#write(write, row, write.insert(this.table));
  }

  /** Deletes the entity's rows: all of them, or those that have these values. */
  delete(write: EntityWrite, matching: Partial<Row> = {}): void {
    this.#write(write, matching, write.delete(this.table).matching);
  }

  /** Reads the owners' rows in one statement, sorted by column, and makes each owner's state out of its rows. */
  async load({ session, owners }: FieldLoad, toState: (rows: Row[]) => unknown): Promise<Map<Key, unknown>> {
    const select = new Select(this.table.group.dictionary);
    const alias = select.from(this.table);
    const scope = new ReadScope(select, (column) => `${alias}.${column.sql}`);
    select.where(this.ownerJoin.pointsAt(scope.column, (keys) => keys as Key[]));
    const ownerOf = asFunction(this.ownerJoin.readKey(scope));
    const reads = this.#columns.map(([, column]) => scope.read(column));
    const sortable = this.#columns.map(([, column]) => column).filter(({ type }) => type !== 'json' && type !== 'xml');
    sortBy(select, directed(operandsOf(sortable, scope.column), false));

    const statement = select.dictionary.render(select.toSql());
    const keys = owners.map((owner) => owner[ROW_KEY] as Key);
    const rows = new Map<Key, Row[]>();
    for (const raw of await session.query(statement.text, statement.bind(keys))) {
      const values = this.#columns.map(([name, , type], index) => {
        const state = reads[index].decode(raw[reads[index].at]);
        return [name, state === null ? null : type.fromState(state)];
      });
      addTo(rows, ownerOf(raw, []) as Key, Object.fromEntries(values) as Row);
    }
    return new Map(keys.map((key) => [key, toState(rows.get(key) ?? [])]));
  }

  #write({ change, related }: EntityWrite, values: Partial<Row>, sink: ColumnSink): void {
    this.ownerJoin.write(change.entity, sink, related);
    for (const [name, column, type] of this.#columns) {
      const value = values[name];
      if (name in values) sink.set(column, value === null ? null : type.toState(value));
    }
  }
}
