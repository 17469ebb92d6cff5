import type { FieldMetaData, ValueMetaData, ClassMetaData } from '@perdure/metadata';
import { isText } from '../builder/example';
import type { Term } from '../builder/terms/term';

/** A part of a filter, with as much of its type as decides what Java's overloaded operators and methods mean. */
export interface FilterValue {
  readonly term: Term;
  readonly text?: boolean;
  /** The entity or embeddable whose fields can follow. */
  readonly type?: ClassMetaData;
  readonly collection?: FieldMetaData;
  /** The value of a literal string or null, or of a parameter. */
  readonly constant?: unknown;
}

export function valueAt(term: Term, value: ValueMetaData): FilterValue {
  return { term, text: isText(value), type: value.target };
}

export function keysOf(map: FieldMetaData): ValueMetaData {
  return map.key ?? map.mapKey!.value;
}
