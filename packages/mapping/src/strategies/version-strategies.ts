import { refuse } from '@perdure/metadata';
import { Column, type DBDictionary } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { VersionStrategy } from '../model/strategies';
import type { Mapper } from '../resolve/mapper';

const INT_MAX = 2 ** 31 - 1;

/** `version-number`: starts at 1, and goes up by one with each update. */
export class NumberVersionStrategy implements VersionStrategy {
  map(mapping: ClassMapping, mapper: Mapper): readonly Column[] {
    const columns = mapper.versionColumns(mapping, { type: 'int' });
    for (const column of columns) {
      if (!['int', 'long', 'bigint'].includes(column.type))
        refuse(`A version number must be 'int', 'long' or 'bigint', not '${column.type}'.`);
      // So that other programs can insert rows, and the column can be added to a filled table.
      if (!column.definition) column.defaultSql ??= '1';
    }
    return columns;
  }

  next(previous: readonly unknown[] | undefined, columns: readonly Column[]): unknown[] {
    return columns.map(({ type }, at) => {
      if (type === 'bigint') return ((previous?.[at] as bigint | null | undefined) ?? 0n) + 1n;
      const last = (previous?.[at] as number | null | undefined) ?? 0;
      return type === 'int' && last === INT_MAX ? 1 : last + 1;
    });
  }
}

/** `timestamp`: the time of the last write, and always later than the one before. */
export class TimestampVersionStrategy implements VersionStrategy {
  #dictionary!: DBDictionary;

  map(mapping: ClassMapping, mapper: Mapper): readonly Column[] {
    this.#dictionary = mapper.dictionary;
    const columns = mapper.versionColumns(mapping, { type: 'timestamp' });
    if (columns.some(({ type }) => type !== 'timestamp')) refuse("A timestamp version must have the type 'timestamp'.");
    return columns;
  }

  next(previous: readonly unknown[] | undefined, columns: readonly Column[]): unknown[] {
    const decode = this.#dictionary.decoder({ type: 'timestamp' });
    return columns.map((_, at) => {
      const last = (decode(previous?.[at] ?? null) as number | null) ?? 0;
      // A whole second may mean that the column keeps no fractions, and would round a smaller step away.
      return this.#dictionary.verbatimTimestamp(Math.max(Date.now(), last + (last % 1000 === 0 ? 1000 : 1)));
    });
  }
}

/** `state-comparison`: no version column. A write tests that every eagerly loaded column is as it was read. */
export class StateComparisonVersionStrategy implements VersionStrategy {
  map(mapping: ClassMapping): readonly Column[] {
    const keys = mapping.tables.flatMap(({ keyColumns }) => keyColumns);
    const compared = [...mapping.fields].flatMap(([field, { value }]) =>
      (field.eager || field.reference) && !field.annotations.has('Lob') ? (value?.columns ?? []) : [],
    );
    const joinTables = mapping.tables.flatMap(({ table, link }) => (link ? [table] : []));
    return [...new Set(compared)]
      .filter((column) => !keys.includes(column) && !joinTables.includes(column.table))
      .map(exactly);
  }
}

/** A stored timestamp can be finer than its `Date`, so it is compared in the database's own spelling. */
function exactly(column: Column): Column {
  if (column.type !== 'timestamp' || column.array) return column;
  return new Column(column.table, column.name, column.sql, column.index, { ...column, verbatim: true });
}

/** `none`: the last writer wins, column by column. */
export class NoneVersionStrategy implements VersionStrategy {
  map(): readonly Column[] {
    return [];
  }
}
