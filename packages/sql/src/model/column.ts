import type { DBIdentifier } from './db-identifier';
import type { Table } from './table';

export type SqlType =
  | 'string'
  | 'text'
  | 'uuid'
  | 'time'
  | 'int'
  | 'long'
  | 'double'
  | 'bigint'
  | 'decimal'
  | 'timestamp'
  | 'date'
  | 'boolean'
  | 'binary'
  | 'json'
  | 'xml';

export interface ColumnType {
  readonly type: SqlType;
  readonly array?: boolean;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  /** The driver's own value passes both ways, for timestamps that may be finer than a millisecond. */
  readonly verbatim?: boolean;
}

export interface ColumnOptions extends ColumnType {
  /** True unless given. */
  readonly nullable?: boolean;
  readonly identity?: boolean;
  readonly defaultSql?: string;
  /** SQL that replaces the column's type in DDL. */
  readonly definition?: string;
  readonly comment?: string;
}

export class Column implements ColumnType {
  readonly type: SqlType;
  readonly array?: boolean;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly verbatim?: boolean;
  nullable: boolean;
  identity: boolean;
  defaultSql?: string;
  definition?: string;
  comment?: string;

  constructor(
    readonly table: Table,
    readonly name: DBIdentifier,
    /** The quoted name. */
    readonly sql: string,
    /** The position in the table. */
    readonly index: number,
    options: ColumnOptions,
  ) {
    this.type = options.type;
    this.array = options.array;
    this.length = options.length;
    this.precision = options.precision;
    this.scale = options.scale;
    this.verbatim = options.verbatim;
    this.nullable = options.nullable ?? true;
    this.identity = options.identity ?? false;
    this.defaultSql = options.defaultSql;
    this.definition = options.definition;
    this.comment = options.comment;
  }

  toString(): string {
    return `${this.table.name}.${this.name}`;
  }
}

export function elementType({ type, length, precision, scale }: ColumnType): ColumnType {
  return { type, length, precision, scale };
}
