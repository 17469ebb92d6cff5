import type { Readable } from 'node:stream';

declare const VALUE: unique symbol;
declare const ROWS: unique symbol;
declare const MAP_KEY: unique symbol;
declare const QUANTIFIED: unique symbol;
declare const SORTED: unique symbol;

/** An expression whose value in a result would be a `V`. */
export interface Expr<out V> {
  readonly [VALUE]: V;
}

export type Condition = Expr<boolean | null>;

/** A query that can stand in another. As an operand it is its one value, or null. */
export interface Rows<out R> {
  readonly [ROWS]: R;
}

/** `all(query)` or `any(query)`, as the right side of a comparison. */
export interface Quantified<out V> {
  readonly [QUANTIFIED]: V;
}

/** `asc(…)` or `desc(…)`. */
export interface SortOrder {
  readonly [SORTED]: true;
}

/** A variable over a map's values, whose key `mapKeyOf` gives. */
export interface Keyed<out K> {
  readonly [MAP_KEY]: K;
}

export type Scalar = string | number | bigint | boolean | Date | Uint8Array;
export type Many<E = unknown> = (Iterable<E> & object) | AsyncIterable<E>;
export type NullOf<V> = V extends null | undefined ? null : never;

/** A field or a variable. Its properties are its own fields, worked out only as they are named. */
export type PathExpr<V> = Expr<V> & Members<NonNullable<V>, NullOf<V>, unknown extends V ? true : false>;

type Members<T, Null, Unknown> = Unknown extends true
  ? Document
  : [T] extends [Scalar | Many | Readable]
    ? unknown
    : Fields<T, Null>;

/** A JSON value of no declared type, in which any name is a path. */
interface Document {
  readonly [name: string]: Expr<unknown> & Document;
}

type Fields<T, Null> = {
  readonly [Name in keyof T & string as IsMethod<T[Name]> extends true ? never : Name]: PathExpr<
    Exclude<T[Name], undefined> | NullOf<T[Name]> | Null
  >;
};

type IsMethod<V> = unknown extends V ? false : [NonNullable<V>] extends [(...args: never[]) => unknown] ? true : false;

type MapLike<K, E> = ReadonlyMap<K, E> | (AsyncIterable<[K, E]> & { get(key: never): unknown });

/** The elements of a collection, the values of a map, or the target of a to-one relation. */
export type ElementOf<C> = C extends MapLike<infer _Key, infer E> ? E : C extends Many<infer E> ? E : C;

/** The variable that joining a `C` gives. */
export type Joined<C, Null = never> = PathExpr<ElementOf<NonNullable<C>> | Null> &
  (NonNullable<C> extends MapLike<infer K, infer _Element> ? Keyed<K | Null> : unknown);

/** Numbers and bigints compare with each other. */
type Comparable<V> = V extends number | bigint
  ? number extends V
    ? number | bigint
    : bigint extends V
      ? number | bigint
      : V
  : V;

/** A value, which is bound as a parameter, or an expression or subquery of that type. */
export type Operand<V> =
  Exclude<Comparable<V>, null | undefined> | Expr<Comparable<V> | null> | Rows<Comparable<V> | null>;

/** Decimals are strings. */
export type Numeric = number | bigint | string;

/** What an operand gives when the query runs. */
export type ValueOf<O> = O extends Expr<infer V> ? V : O extends Rows<infer R> ? R | null : O;

/** What `.project` takes: an expression, or a tuple or an object of them. */
export type Selection = Expr<unknown> | Rows<unknown> | readonly Selection[] | { readonly [name: string]: Selection };

export type Selected<S> =
  S extends Expr<infer V> ? V : S extends Rows<infer R> ? R | null : { -readonly [Name in keyof S]: Selected<S[Name]> };

/** One sort key or several. A bare expression sorts ascending. */
export type Sorting =
  Expr<unknown> | Rows<unknown> | SortOrder | readonly (Expr<unknown> | Rows<unknown> | SortOrder)[];

/** New values for fields, as values or expressions. An embeddable takes an object of its fields. */
export type Assignments<T> = {
  readonly [Name in keyof T & string as IsMethod<T[Name]> extends true ? never : Name]?:
    | Operand<T[Name]>
    | NullOf<T[Name]>
    | (NonNullable<T[Name]> extends Scalar | Many ? never : Assignments<NonNullable<T[Name]>>);
};

/** Some of an entity's fields, with examples in place of related entities. */
export type Example<T> = {
  readonly [Name in keyof T & string as IsMethod<T[Name]> extends true ? never : Name]?: ExampleValue<T[Name]>;
};

type ExampleValue<V> = V extends Scalar | null | undefined
  ? V
  : V extends ReadonlyMap<infer K, infer E>
    ? ReadonlyMap<K, ExampleValue<E>>
    : V extends Iterable<infer E>
      ? Iterable<ExampleValue<E>> & object
      : V extends object
        ? V | Example<V>
        : V;
