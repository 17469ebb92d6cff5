/** A generated class or enum, used in a decorator's arguments. Classes go behind a thunk, so files may form cycles. */
export class Reference {
  constructor(
    readonly name: string,
    readonly thunk: boolean,
  ) {}
}

export type Value = string | number | boolean | Reference | readonly Value[] | Options;

/** Keys whose value is `undefined` are left out. */
export interface Options {
  readonly [key: string]: Value | undefined;
}

export interface DecoratorCode {
  readonly name: string;
  readonly args: readonly Value[];
}

export interface FieldCode {
  readonly name: string;
  readonly decorators: readonly DecoratorCode[];
  /** TypeScript. */
  readonly type: string;
  /** The generated declaration that `type` mentions. */
  readonly uses?: string;
  /** TypeScript. */
  readonly initial?: string;
  readonly readonly?: boolean;
  readonly comment?: string;
}

export interface MethodCode {
  readonly name: string;
  readonly decorators: readonly DecoratorCode[];
  /** All that follows the name: parameters, return type and body. */
  readonly lines: readonly string[];
  readonly static?: boolean;
}

export interface ClassCode {
  readonly kind: 'class';
  readonly name: string;
  readonly extends?: string;
  readonly abstract?: boolean;
  readonly comment?: string;
  readonly decorators: DecoratorCode[];
  readonly fields: FieldCode[];
  readonly methods: MethodCode[];
}

export interface EnumCode {
  readonly kind: 'enum';
  readonly name: string;
  readonly members: ReadonlyMap<string, string>;
}

export type Declaration = ClassCode | EnumCode;

export interface ModuleCode {
  /** Without an extension. */
  readonly file: string;
  readonly declarations: Declaration[];
}

export const thunk = (name: string): Reference => new Reference(name, true);

export const isList = (value: Value): value is readonly Value[] => Array.isArray(value);

export function entriesOf(options: Options): [string, Value][] {
  return Object.entries(options).filter((entry): entry is [string, Value] => entry[1] !== undefined);
}

/** Undefined for options that say nothing. */
export function unlessEmpty(options: Options): Options | undefined {
  return entriesOf(options).length > 0 ? options : undefined;
}

export function unlessNone<T>(list: readonly T[]): readonly T[] | undefined {
  return list.length > 0 ? list : undefined;
}

export function decorator(name: string, ...args: (Value | undefined)[]): DecoratorCode {
  return { name, args: args.filter((arg) => arg !== undefined) };
}

/** A decorator that is only worth writing when it has options. */
export function optionalDecorator(name: string, options: Options | undefined): DecoratorCode[] {
  return options && unlessEmpty(options) ? [decorator(name, options)] : [];
}
