type Scalar = string | number | bigint | boolean | Date | Uint8Array;

/** The names of a class's properties, without its methods. */
export type FieldName<T> = {
  [Name in keyof T & string]: NonNullable<T[Name]> extends (...args: never[]) => unknown ? never : Name;
}[keyof T & string];

/** What a path reaches through a field: its value, or the elements of its collection or map. */
type Reached<Value> = Value extends Scalar
  ? never
  : Value extends ReadonlyMap<unknown, infer Element>
    ? Element
    : Value extends Iterable<infer Element>
      ? Element
      : Value;

/** `Given` if it is a path from `T`; otherwise the paths that would be right where it goes wrong. */
type Corrected<T, Given extends string> = Given extends `${infer Head}.${infer Rest}`
  ? Head extends FieldName<T>
    ? `${Head}.${Corrected<NonNullable<Reached<NonNullable<T[Head]>>>, Rest>}`
    : FieldName<T>
  : Given extends FieldName<T>
    ? Given
    : FieldName<T>;

/** Checks a dotted path one step at a time, so the cost does not grow with the model. A plain `string` passes. */
export type PathOf<T, Given extends string> = string extends Given
  ? Given
  : Given extends Corrected<T, Given>
    ? Given
    : Corrected<T, Given>;

/** The type of the field at a dotted path through embeddables and to-one relations. */
export type ValueAt<T, Path extends string> = Path extends keyof T
  ? T[Path]
  : Path extends `${infer Head}.${infer Rest}`
    ? Head extends keyof T
      ? ValueAt<NonNullable<T[Head]>, Rest>
      : unknown
    : unknown;

type Operand<Value> = Value extends Scalar | readonly unknown[] | null
  ? Value
  : Value extends object
    ? Value | Equalities<Value> | string | number | bigint
    : never;

/** Values that an entity's own fields must equal. A relation takes an entity or its id; `null` tests for null. */
export type Equalities<T> = { readonly [Name in FieldName<T>]?: Operand<T[Name]> };
