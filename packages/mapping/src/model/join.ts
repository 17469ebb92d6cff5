import { describeValue, InvalidValueError } from '@perdure/config';
import type { RelatedKeys } from '@perdure/kernel';
import { deepEqual, type Key, ROW_TYPE, type ClassMetaData } from '@perdure/metadata';
import { type Column, type DBDictionary, joinSql, literalSql, type Sql } from '@perdure/sql';
import type { ColumnOf, Read, ReadScope } from '../select/read-scope';
import type { ClassMapping } from './class-mapping';
import type { ColumnSink } from './value-mapping';

export interface JoinLink {
  readonly column: Column;
  readonly target: Column;
}

export interface JoinConstant {
  readonly column: Column;
  readonly value: unknown;
}

/** The columns by which rows of some table point at an entity. */
export class Join {
  /** The pointing columns, without those that hold constants. */
  readonly columns: readonly Column[];
  /** The row alone tells the target's key, so reading or matching it needs no join. */
  readonly byKey: boolean;
  /** For each link, the part of the target's key that it holds, or -1. */
  readonly #parts: readonly number[];

  constructor(
    private readonly dictionary: DBDictionary,
    readonly target: ClassMapping,
    readonly links: readonly JoinLink[],
    /** Values that the pointing row has. */
    readonly constants: readonly JoinConstant[] = [],
    /** Values that the target's row has. */
    readonly targetConstants: readonly JoinConstant[] = [],
  ) {
    this.columns = links.map((link) => link.column);
    this.#parts = links.map((link) => this.#partOf(link.target));
    this.byKey =
      targetConstants.length === 0 &&
      !this.#parts.includes(-1) &&
      target.type.identity.parts.every((_, part) => this.#parts.includes(part));
  }

  /** Writing it takes more of the target than its key. */
  get needsTargetState(): boolean {
    return this.#parts.includes(-1) || this.targetConstants.some(({ column }) => this.#partOf(column) < 0);
  }

  /** The pointing columns in the order of the key's parts. Only when `byKey`. */
  get keyColumns(): Column[] {
    return this.target.type.identity.parts.map((_, part) => this.columns[this.#parts.indexOf(part)]);
  }

  /** `entity` is a related entity of a flush, a key, or null. */
  write(entity: unknown, sink: ColumnSink, related: RelatedKeys): void {
    const { columns, links } = this;
    for (let index = 0; index < columns.length; index++) {
      sink.set(
        columns[index],
        entity === null ? null : this.#targetValue(entity, links[index].target, this.#parts[index], related),
      );
    }
    for (const { column, value } of this.constants) sink.set(column, entity === null ? null : value);
    if (entity === null) return;
    for (const { column, value } of this.targetConstants) {
      const actual = this.#targetValue(entity, column, this.#partOf(column), related);
      if (actual === undefined || deepEqual(actual, value)) continue;
      throw new InvalidValueError(
        `The join reaches only a ${this.target.type.name} whose ${String(column)} is ${describeValue(value)}, not ${describeValue(actual)}.`,
      );
    }
  }

  condition(pointing: ColumnOf, target: ColumnOf): Sql {
    const links = this.links.map((link) => `${pointing(link.column)} = ${target(link.target)}`);
    return joinSql(
      [...links, ...this.#tests(this.constants, pointing), ...this.#tests(this.targetConstants, target)],
      ' AND ',
    );
  }

  /** Matches the rows that point at any of these keys. Only when `byKey`. */
  pointsAt(pointing: ColumnOf, keys: (args: readonly unknown[]) => readonly Key[]): Sql {
    const list = keyList(this.dictionary, this.target.type, this.keyColumns, pointing, keys);
    return joinSql([list, ...this.#tests(this.constants, pointing)], ' AND ');
  }

  /** Only when `byKey`. */
  readKey(scope: ReadScope): Read {
    const key = keyReader(scope, this.target.type, this.keyColumns);
    if (this.constants.length === 0) return key;
    const holds = scope.select.column(
      `CASE WHEN ${this.#tests(this.constants, scope.column).join(' AND ')} THEN 1 END`,
    );
    return (raw, deferred) =>
      raw[holds] === null ? null : typeof key === 'function' ? key(raw, deferred) : key.decode(raw[key.at]);
  }

  #partOf(column: Column): number {
    return Math.max(...this.target.stored.tables.map(({ keyColumns }) => keyColumns.indexOf(column)));
  }

  #targetValue(entity: unknown, column: Column, part: number, related: RelatedKeys): unknown {
    const isKey = typeof entity !== 'object';
    if (part >= 0)
      return isKey ? this.target.type.identity.partsOfKey(entity as Key)[part] : related.keyPart(entity!, part);
    const row = isKey ? undefined : related.rowOf(entity!);
    if (!row) return undefined;
    const mapping = this.target.hierarchy.find(({ type }) => type === row[ROW_TYPE]) ?? this.target.stored;
    // In a table-per-class hierarchy each table has a column of that name.
    const own = mapping.base === this.target.stored.base ? column : mapping.base.table.findColumn(column.name)!;
    const value = mapping.columnValue(own, row, related);
    if (value === undefined && this.links.some((link) => link.target === column)) {
      throw new InvalidValueError(
        `The join is on ${String(column)}, which the database has yet to fill. Flush the new ${mapping.type.name} first.`,
      );
    }
    if (value !== null) return value;
    throw new InvalidValueError(
      `The join is on ${String(column)}, which is null for that ${mapping.type.name}, so it cannot be referred to.`,
    );
  }

  #tests(constants: readonly JoinConstant[], columnOf: ColumnOf): string[] {
    return constants.map(({ column, value }) =>
      value === null
        ? `${columnOf(column)} IS NULL`
        : `${columnOf(column)} = ${literalSql(this.dictionary, column, value)}`,
    );
  }
}

/** Reads a key from the columns of its parts; null if any of them is. */
export function keyReader(scope: ReadScope, { identity }: ClassMetaData, columns: readonly Column[]): Read {
  const reads = columns.map((column) => scope.read(column));
  if (identity.keyIsPart) return reads[0];
  return (raw) =>
    reads.some(({ at }) => raw[at] === null)
      ? null
      : identity.keyOfParts(reads.map(({ at, decode }) => decode(raw[at])));
}

export function keyList(
  dictionary: DBDictionary,
  { identity }: ClassMetaData,
  columns: readonly Column[],
  columnOf: ColumnOf,
  keys: (args: readonly unknown[]) => readonly Key[],
): Sql {
  return dictionary.inList(columns.map(columnOf), columns, (args) => {
    if (identity.keyIsPart) return keys(args);
    const tuples = keys(args).map((key) => identity.partsOfKey(key));
    return columns.length === 1 ? tuples.flat() : tuples;
  });
}
