/**
 * A query as it was written: names only, none of them checked. JPQL, JDOQL and the builder all produce this tree.
 * It holds no parameter values, so one plan serves every execution.
 */
export type QueryStatement = ResultQuery | UpdateQuery | DeleteQuery;
export type ResultQuery = SelectQuery | SetQuery;

interface Node {
  /** The offset in the query's text, for errors. */
  readonly at?: number;
}

export interface SelectQuery extends Node {
  readonly kind: 'select';
  readonly distinct: boolean;
  /** When empty, the first source is selected. */
  readonly items: readonly SelectItem[];
  readonly sources: readonly Source[];
  readonly where?: Expression;
  readonly groupBy?: readonly Expression[];
  readonly having?: Expression;
  readonly orderBy?: readonly Ordering[];
}

export interface SetQuery extends Node {
  readonly kind: 'set';
  readonly operator: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly left: ResultQuery;
  readonly right: ResultQuery;
  /** By the leftmost select's items: their aliases, their expressions, or paths from a selected entity. */
  readonly orderBy?: readonly Ordering[];
}

export interface UpdateQuery extends Node {
  readonly kind: 'update';
  readonly target: RangeSource;
  readonly assignments: readonly { readonly path: Path; readonly value: Expression }[];
  readonly where?: Expression;
}

export interface DeleteQuery extends Node {
  readonly kind: 'delete';
  readonly target: RangeSource;
  readonly where?: Expression;
}

export interface SelectItem {
  readonly value: Expression | Construction;
  readonly alias?: string;
}

/** `NEW name(args)`. */
export interface Construction extends Node {
  readonly kind: 'new';
  readonly className: string;
  readonly args: readonly (Expression | Construction)[];
}

export interface Ordering {
  readonly value: Expression;
  readonly descending: boolean;
  /** Without it, null is the largest value. */
  readonly nulls?: 'first' | 'last';
}

export type Source = RangeSource | PathSource;

/** An entity by name. Without a variable it is `this`, and its fields can be named bare. */
export interface RangeSource extends Node {
  readonly kind: 'range';
  readonly entity: string;
  readonly variable?: string;
  /** Absent after `FROM` or a comma. */
  readonly join?: 'inner' | 'left';
  readonly on?: Expression;
}

/** `JOIN path`, `IN(path)`, or in a subquery `FROM path`. The path may be a `treat`. */
export interface PathSource extends Node {
  readonly kind: 'join';
  readonly path: Expression;
  readonly variable?: string;
  readonly join: 'inner' | 'left';
  readonly fetch?: boolean;
  readonly on?: Expression;
}

/**
 * Dotted names. Without `of`, the first is a variable, a select item's alias, a field of `this`, an entity's name,
 * or the start of an enum constant. Names that go on past a JSON or XML field reach into its document.
 */
export interface Path extends Node {
  readonly kind: 'path';
  readonly of?: Expression;
  readonly names: readonly string[];
}

export type LiteralType =
  'string' | 'long' | 'bigint' | 'decimal' | 'double' | 'boolean' | 'date' | 'time' | 'timestamp' | 'null';

/** `text` is the bare value: `12.5`, `true`, `it's`, `2024-01-31`, or for a timestamp `2024-01-31 10:00:00[.5]` in UTC. */
export interface Literal extends Node {
  readonly kind: 'literal';
  readonly type: LiteralType;
  readonly text: string;
}

/** A positional parameter's name is its number. */
export interface Parameter extends Node {
  readonly kind: 'parameter';
  readonly name: string;
}

/** Arguments are in JPQL's order. */
export type FunctionName =
  | ('+' | '-' | '*' | '/' | 'negate')
  | ('concat' | 'substring' | 'lower' | 'upper' | 'length' | 'locate' | 'left' | 'right' | 'replace')
  | ('abs' | 'ceiling' | 'floor' | 'exp' | 'ln' | 'sqrt' | 'sign' | 'mod' | 'power' | 'round')
  | ('coalesce' | 'nullif')
  /** `LOCAL DATE`, `LOCAL TIME` and `LOCAL DATETIME` are these three too. */
  | ('current_date' | 'current_time' | 'current_timestamp')
  | ('size' | 'index' | 'key' | 'value' | 'entry' | 'type' | 'id' | 'version');

export type DatePart = 'year' | 'quarter' | 'month' | 'week' | 'day' | 'hour' | 'minute' | 'second' | 'date' | 'time';
export type CastType = 'string' | 'int' | 'long' | 'double' | 'decimal';
export type AggregateName = 'count' | 'sum' | 'avg' | 'min' | 'max';
export type Comparator = '=' | '<>' | '<' | '<=' | '>' | '>=';

type Tagged<Kind extends string, Parts> = Node & { readonly kind: Kind } & Readonly<Parts>;

export type Call = Tagged<'call', { name: FunctionName; args: readonly Expression[] }>;
/** `FUNCTION('name', args)`: a function of the database's own. */
export type NativeCall = Tagged<'native', { name: string; args: readonly Expression[] }>;
export type Trim = Tagged<
  'trim',
  { side: 'both' | 'leading' | 'trailing'; character?: Expression; operand: Expression }
>;
export type Extract = Tagged<'extract', { part: DatePart; operand: Expression }>;
export type Cast = Tagged<'cast', { type: CastType; operand: Expression }>;
/** `COUNT(*)` has no operand. */
export type Aggregate = Tagged<'aggregate', { name: AggregateName; distinct: boolean; operand?: Expression }>;
export type Case = Tagged<
  'case',
  {
    operand?: Expression;
    branches: readonly { readonly when: Expression; readonly then: Expression }[];
    otherwise?: Expression;
  }
>;
export type Treat = Tagged<'treat', { operand: Expression; entity: string }>;
export type Subquery = Tagged<'subquery', { query: ResultQuery }>;

/** With a `quantifier`, `right` is a subquery. */
export type Comparison = Tagged<
  'compare',
  { operator: Comparator; left: Expression; right: Expression; quantifier?: 'all' | 'any' }
>;
export type Between = Tagged<'between', { operand: Expression; low: Expression; high: Expression }>;
/** A lone subquery stands for its rows. A parameter whose value is an array or set stands for its elements. */
export type In = Tagged<'in', { operand: Expression; items: readonly Expression[] }>;
export type Like = Tagged<'like', { operand: Expression; pattern: Expression; escape?: Expression }>;
/** Tests for literal text: `%` and `_` mean themselves. */
export type Match = Tagged<'match', { where: 'start' | 'end' | 'anywhere'; operand: Expression; text: Expression }>;
export type IsNull = Tagged<'is-null', { operand: Expression }>;
export type IsEmpty = Tagged<'is-empty', { operand: Expression }>;
export type MemberOf = Tagged<'member-of', { operand: Expression; collection: Expression }>;
/** The entity is of this class or a subclass. */
export type InstanceOf = Tagged<'instance-of', { operand: Expression; entity: string }>;
export type Exists = Tagged<'exists', { query: ResultQuery }>;
/** With no operands, `and` is true and `or` is false. */
export type Junction = Tagged<'and' | 'or', { operands: readonly Expression[] }>;
/** Every negated form, such as `NOT IN` or `IS NOT NULL`, is this around the plain one. */
export type Not = Tagged<'not', { operand: Expression }>;

/** Conditions are expressions whose type is boolean. */
export type Expression =
  | (Path | Literal | Parameter | Call | NativeCall | Trim | Extract | Cast | Aggregate | Case | Treat | Subquery)
  | (Comparison | Between | In | Like | Match | IsNull | IsEmpty | MemberOf | InstanceOf | Exists | Junction | Not);
