import type { ClassMetaData, FieldMetaData, StateRow } from '@perdure/metadata';

/** What a flush writes for one entity. In these rows a related entity is an object to pass to `RelatedKeys`. */
export interface EntityChange {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly type: ClassMetaData;
  readonly entity: object;
  /** The stored state; `undefined` for an insert. */
  readonly before: StateRow | undefined;
  /** The state to store; for a delete, the same as `before`. */
  readonly after: StateRow;
  /** For an update: the fields that differ. None when only the version is to be raised. */
  readonly changed: readonly FieldMetaData[];
}

/** Stands for an id that the store will generate as it inserts `row`. */
export class PendingKey {
  constructor(
    readonly row: StateRow,
    readonly slot: number,
  ) {}

  /** `null` until the row has been inserted. */
  get value(): unknown {
    return this.row[this.slot];
  }
}

export interface RelatedKeys {
  /** One part of an entity's key, or a `PendingKey`. */
  keyPart(entity: object, index: number): unknown;
  /** An entity's state after this flush; `undefined` for a reference that is not loaded. */
  rowOf(entity: object): StateRow | undefined;
}

/** The state of a stream field that was given new content. The store replaces it with a state of its own. */
export class PendingStream {
  constructor(readonly source: AsyncIterable<unknown> | Iterable<unknown>) {}
}
