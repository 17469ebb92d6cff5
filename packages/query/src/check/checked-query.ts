import type { ClassMetaData, FieldMetaData, Key, ValueMetaData, ValueTypeName } from '@perdure/metadata';
import type { AggregateName, Comparator, DatePart, FunctionName, Match, SetQuery } from '../tree/query-tree';

/**
 * `array` and `composite` are fields that can only be tested for equality. `opaque` is the result of a native function
 * that nothing gave a type.
 */
export type ScalarName = ValueTypeName | 'array' | 'composite' | 'opaque';

export interface ScalarType {
  readonly kind: 'scalar';
  readonly name: ScalarName;
  /** Set when the values are states of this field's own type, with its enum, converter or handler. */
  readonly value?: ValueMetaData;
}

/** `class` is what `TYPE` gives, and `id` what `ID` gives for an id that is not one basic value. */
export interface ClassType {
  readonly kind: 'entity' | 'embedded' | 'class' | 'id';
  readonly type: ClassMetaData;
}

export type QueryType = ScalarType | ClassType | { readonly kind: 'container'; readonly field: FieldMetaData };

export type VariableOrigin =
  | { readonly kind: 'range'; readonly type: ClassMetaData }
  | { readonly kind: 'field'; readonly owner: Checked; readonly field: FieldMetaData }
  /** The rows of another select, whose items are read with `column`. */
  | { readonly kind: 'derived'; readonly rows: CheckedRows };

export interface Variable {
  readonly id: number;
  readonly origin: VariableOrigin;
  readonly join: 'inner' | 'left';
  on: Checked | undefined;
}

export type ScalarFunction =
  | Exclude<FunctionName, 'size' | 'index' | 'key' | 'value' | 'entry' | 'type' | 'id' | 'version'>
  | ('trim' | 'ltrim' | 'rtrim' | 'cast' | DatePart);

type Operation =
  | { readonly op: 'variable'; readonly variable: Variable; readonly side: 'element' | 'key' | 'index' }
  | { readonly op: 'column'; readonly variable: Variable; readonly index: number }
  | { readonly op: 'field'; readonly field: FieldMetaData }
  /** `treat` narrows its argument to the node's type. `id`, `version` and `class` are those of an entity. */
  | { readonly op: 'treat' | 'id' | 'version' | 'class' }
  /** A state; for an entity or id its key, and for a class its index. */
  | { readonly op: 'constant'; readonly state: unknown }
  /** The same, as bound for one execution. With `list`, an array of them. */
  | { readonly op: 'argument'; readonly index: number; readonly list?: boolean }
  | { readonly op: 'function'; readonly name: ScalarFunction }
  | { readonly op: 'native'; readonly name: string }
  | { readonly op: 'document'; readonly names: readonly string[] }
  | { readonly op: 'aggregate'; readonly name: AggregateName; readonly distinct: boolean }
  /** Conditions and results in turn, then the result when none holds. */
  | { readonly op: 'case' }
  | { readonly op: 'compare'; readonly operator: Comparator }
  | {
      readonly op: 'quantified';
      readonly operator: Comparator;
      readonly quantifier: 'all' | 'any';
      readonly select: CheckedSelect;
    }
  /** The operand, then constants and arguments that are not null. */
  | { readonly op: 'in-values' }
  | { readonly op: 'like' }
  | { readonly op: 'match'; readonly where: Match['where'] }
  | { readonly op: 'instance-of'; readonly target: ClassMetaData }
  | { readonly op: 'exists'; readonly select: CheckedSelect }
  | { readonly op: 'scalar'; readonly select: CheckedSelect }
  | { readonly op: 'is-null' | 'and' | 'or' | 'not' };

/** An expression whose names are resolved and whose type is known. Its operands are always its `args`. */
export type Checked = Operation & { readonly type: QueryType; readonly args: readonly Checked[]; readonly at?: number };

export interface CheckedOrdering {
  readonly value: Checked;
  readonly descending: boolean;
  readonly nulls?: 'first' | 'last';
}

export interface CheckedSelect {
  readonly kind: 'select';
  readonly variables: readonly Variable[];
  readonly items: readonly Checked[];
  readonly distinct: boolean;
  readonly where: Checked | undefined;
  /** `undefined` unless rows are grouped; empty when aggregates make all rows one group. */
  readonly groupBy: readonly Checked[] | undefined;
  readonly having: Checked | undefined;
  readonly orderBy: readonly CheckedOrdering[];
  /** Where the select stands for a collection, as in `SIZE`: the path to its owner, which belongs to the select outside. */
  readonly owner?: Checked;
}

export interface CheckedSet extends Pick<SetQuery, 'kind' | 'operator' | 'all'> {
  readonly left: CheckedRows;
  readonly right: CheckedRows;
  readonly types: readonly QueryType[];
}

export type CheckedRows = CheckedSelect | CheckedSet;

/** How a result is put together from a row's items, which are given by position. */
export type ResultShape =
  | number
  | { readonly kind: 'tuple' | 'entry'; readonly parts: readonly ResultShape[] }
  | { readonly kind: 'new'; readonly className: string; readonly parts: readonly ResultShape[]; readonly at?: number };

/** What binding needs from the manager that runs a query. */
export interface BindContext {
  /** The key of an entity that is given as itself or by its id. */
  keyOf(type: ClassMetaData, given: unknown): Key | undefined;
}

/** Checks the values of one execution, and gives one argument. `undefined` stands for a key that a flush will give. */
export type Binder = (values: readonly unknown[], context: BindContext) => unknown;

interface CheckedStatement {
  readonly binders: readonly Binder[];
  readonly navigation: 'inner' | 'left';
  /** The root classes whose stored state decides the outcome. */
  readonly reads: ReadonlySet<ClassMetaData>;
}

export interface CheckedQuery extends CheckedStatement {
  readonly kind: 'query';
  /** Entities are never among the items of a select that is distinct or grouped; those are wrapped in another. */
  readonly select: CheckedSelect;
  readonly result: ResultShape;
  /** The paths that `JOIN FETCH` asks for, by item. */
  readonly fetches: ReadonlyMap<number, readonly string[]>;
}

export interface CheckedBulk extends CheckedStatement {
  readonly kind: 'update' | 'delete';
  readonly target: Variable;
  readonly type: ClassMetaData;
  readonly assignments: readonly { readonly field: FieldMetaData; readonly value: Checked }[];
  readonly where: Checked | undefined;
}
