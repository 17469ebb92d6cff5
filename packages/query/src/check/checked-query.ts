import type { ClassMetaData, FieldMetaData, Key } from '@perdure/metadata';

/** The to-one relations to follow from the root, then the field to use. Embedded fields count as their owner's. */
export type FieldPath = readonly FieldMetaData[];

export type CheckedCondition =
  | { readonly kind: 'equal'; readonly path: FieldPath; readonly parameter: number }
  | { readonly kind: 'is-null'; readonly path: FieldPath }
  | { readonly kind: 'and'; readonly operands: readonly CheckedCondition[] };

/** The key of the entity that a parameter stands for, given as the entity or its id. */
export type KeyOfArgument = (type: ClassMetaData, argument: unknown) => Key;

/** Checks a parameter's value and gives its state; for an entity, its key. */
export type ParameterBinder = (value: unknown, keyOf: KeyOfArgument) => unknown;

/** A query whose names and types are known to be right. It is what a store executes. */
export interface CheckedQuery {
  readonly root: ClassMetaData;
  readonly result: 'entity' | 'count';
  readonly where: CheckedCondition | undefined;
  readonly orderBy: readonly { readonly path: FieldPath; readonly descending: boolean }[];
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly parameters: readonly ParameterBinder[];
  /** The root classes whose stored state decides the result. */
  readonly reads: ReadonlySet<ClassMetaData>;
}
