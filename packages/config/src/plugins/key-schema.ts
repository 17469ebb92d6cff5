interface KeyOf<Type extends string, Value> {
  readonly type: Type;
  readonly default?: Value;
  /** Other names that the key answers to. */
  readonly aliases?: readonly string[];
}

interface Range {
  readonly min?: number;
  readonly max?: number;
}

/** The type of one key of a plugin string. A `list` is written `a;b` or `'a,b'`. */
export type KeyDefinition =
  | KeyOf<'string', string>
  | KeyOf<'boolean', boolean>
  | (KeyOf<'int' | 'number', number> & Range)
  | (KeyOf<'choice', string> & { readonly choices: readonly string[] })
  | KeyOf<'list', readonly string[]>;

/** The keys that a plugin takes, by the names that users write. Declare it `as const` to get typed options. */
export type KeySchema = Readonly<Record<string, KeyDefinition>>;

type ValueOf<Key> = Key extends { readonly choices: readonly (infer Choice)[] }
  ? Choice
  : Key extends { readonly type: 'int' | 'number' }
    ? number
    : Key extends { readonly type: 'boolean' }
      ? boolean
      : Key extends { readonly type: 'list' }
        ? readonly string[]
        : string;

type OptionName<Name extends string> = Name extends Uppercase<Name> ? Lowercase<Name> : Uncapitalize<Name>;

/** The options that a schema gives: `Allocate` becomes `allocate`, and `SQL` becomes `sql`. */
export type OptionsOf<Keys extends KeySchema> = {
  -readonly [Name in keyof Keys & string as OptionName<Name>]: Keys[Name] extends { readonly default: unknown }
    ? ValueOf<Keys[Name]>
    : ValueOf<Keys[Name]> | undefined;
};

export function optionName<Name extends string>(name: Name): OptionName<Name> {
  const folded = name === name.toUpperCase() ? name.toLowerCase() : name[0].toLowerCase() + name.slice(1);
  return folded as OptionName<Name>;
}
