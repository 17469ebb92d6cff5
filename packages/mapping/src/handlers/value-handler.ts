import type { Plugin } from '@perdure/config';
import type { ValueMetaData, ValueTypeName } from '@perdure/metadata';

export interface HandlerColumn {
  readonly type: ValueTypeName | 'xml';
  /** Goes after the field's column name, with an underscore. Needed when there are several columns. */
  readonly name?: string;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  /** The column can be null even though the value is not. */
  readonly nullable?: boolean;
}

/**
 * Stores values of one type in one or more columns, wherever they stand: as fields, elements, map keys or map
 * values. Columns take and give the JavaScript values of their types. Nulls never reach a handler: a value is null
 * when all of its columns are.
 */
export interface ValueHandler<Value = unknown, Stored = unknown> extends Plugin {
  columns(value: ValueMetaData): readonly HandlerColumn[];
  /** The column's value, or with several columns, an array of theirs. */
  toDataStoreValue(value: Value): Stored;
  toObjectValue(stored: Stored): Value;
  /** Makes a value out of its form in parsed JSON, for `merge`. It may be given a value that is one already. */
  fromJSON?(input: unknown): Value;
}
