import { type FetchStep, generate } from '@perdure/kernel';
import {
  type ClassMetaData,
  type FieldMetaData,
  locateError,
  ROW_HEADER_LENGTH,
  type StateRow,
} from '@perdure/metadata';
import type { Column, ColumnType, Converter, Select } from '@perdure/sql';

/** Gives a column's SQL in the statement that is being built. */
export type ColumnOf = (column: Column) => string;

/** One value of a driver's row. */
export interface ColumnRead {
  readonly at: number;
  readonly decode: Converter;
}

/** `deferred` collects the rows that have only a class and a key so far, for a second statement to fill. */
export type Reader = (raw: readonly unknown[], deferred: StateRow[]) => unknown;
export type Read = ColumnRead | Reader;

/** Keeps a statement well within SQLite's 64 tables. What is not joined is loaded by a statement of its own. */
const MAX_EAGER_JOINS = 10;
const MAX_EAGER_DEPTH = 3;

/** Where a strategy selects what it needs: a statement, and the row that the field belongs to. */
export class ReadScope {
  constructor(
    readonly select: Select,
    readonly column: ColumnOf,
    /** The relations that led here, which are not joined again. */
    private readonly path: readonly FieldMetaData[] = [],
    private readonly budget = { joins: MAX_EAGER_JOINS },
  ) {}

  /** Selects a column, and says how to get its canonical value out of the driver's row. */
  read(column: Column, type: ColumnType = column): ColumnRead {
    const { dictionary } = this.select;
    const at = this.select.column(dictionary.selectExpression(this.column(column), column));
    return { at, decode: dictionary.decoder(type) };
  }

  /** Selects these columns, and makes one state out of their canonical values. */
  combine(columns: readonly Column[], toState: (...values: never[]) => unknown): Reader {
    const reads = columns.map((column) => this.read(column));
    return (raw) => toState(...(reads.map(({ at, decode }) => decode(raw[at])) as never[]));
  }

  within({ column }: { readonly column: ColumnOf }, through?: FieldMetaData): ReadScope {
    return new ReadScope(this.select, column, through ? [...this.path, through] : this.path, this.budget);
  }

  withoutJoins(): ReadScope {
    return new ReadScope(this.select, this.column, this.path, { joins: 0 });
  }

  /** Whether to join a to-one relation that the plan follows. A yes counts against the statement's limit. */
  takeJoin({ field, next }: FetchStep): boolean {
    const { path, budget } = this;
    const leadsBack = path.at(-1)?.mappedBy === field;
    const off = next.mode === 'NONE' || field.eagerFetchMode === 'NONE' || field.eagerFetchMode === 'PARALLEL';
    if (off || leadsBack || path.length >= MAX_EAGER_DEPTH || budget.joins === 0) return false;
    budget.joins--;
    return true;
  }
}

/** A function of its own, as V8 drops the optimised code of a closure when no instance of it is alive. */
export function readAll(raws: readonly unknown[][], read: Reader, deferred: StateRow[]): unknown[] {
  const results = new Array<unknown>(raws.length);
  for (let index = 0; index < raws.length; index++) results[index] = read(raws[index], deferred);
  return results;
}

export function asFunction(read: Read): Reader {
  return typeof read === 'function' ? read : (raw) => read.decode(raw[read.at]);
}

/** Makes a `StateRow` from a driver's row. A slot without a read stays unloaded. */
export function rowReader(
  type: ClassMetaData,
  key: Read | undefined,
  version: Read | undefined,
  slots: readonly (Read | undefined)[],
): Reader {
  const reads = [() => type, key, version, ...slots];
  const readers = reads.map((read) => read && asFunction(read));
  /** Reads again, one slot at a time, to say which field a bad value is in. */
  const explain = (error: unknown, raw: readonly unknown[]): never => {
    type.slots.forEach((field, index) => {
      try {
        readers[ROW_HEADER_LENGTH + index]?.(raw, []);
      } catch (cause) {
        throw locateError(cause, field.entity.name, field.path);
      }
    });
    throw error;
  };
  const items = reads.map((read, index) => {
    if (index === 0) return 'type';
    // The key is nearly always a field too, and need not be decoded twice.
    if (typeof read === 'object' && typeof key === 'object' && read.at === key.at && read.decode === key.decode)
      return read === key && index === 1 ? `key = f${index}(raw[${read.at}])` : 'key';
    if (read === undefined) return 'undefined';
    return typeof read === 'function' ? `f${index}(raw, deferred)` : `f${index}(raw[${read.at}])`;
  });
  const functions = reads.map((read) => (typeof read === 'object' ? read.decode : read));
  const generated = generate<Reader>(
    { type, functions, explain },
    `${reads.map((_, index) => `const f${index} = functions[${index}];`).join('\n')}
    return (raw, deferred) => { let key; try { return [${items.join(', ')}]; } catch (error) { explain(error, raw); } };`,
  );
  return (
    generated ??
    ((raw, deferred) => {
      try {
        return readers.map((reader) => reader?.(raw, deferred));
      } catch (error) {
        return explain(error, raw);
      }
    })
  );
}
