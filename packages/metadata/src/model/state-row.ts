/**
 * One entity's state: a header, then a slot for each field (`FieldMetaData.slot`), embedded fields included.
 * A slot holds `undefined` when its field is not loaded. Stores, caches and snapshots all use this layout.
 */
export type StateRow = unknown[];

/** The entity's `ClassMetaData`. */
export const ROW_TYPE = 0;
/** Its `Key`. */
export const ROW_KEY = 1;
/** Its version, in whatever form the store gave it. */
export const ROW_VERSION = 2;
export const ROW_HEADER_LENGTH = 3;

/** An id as one primitive, so that it can key a `Map`. */
export type Key = string | number | bigint | boolean;
