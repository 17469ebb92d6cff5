export interface FilterOptions {
  /** Classes may share a name, and are then switched together. */
  name: string;
  /** A JPQL condition on `this`, with named parameters. */
  condition: string;
  /** It is on unless a manager turns it off. */
  enabled?: boolean;
}

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export interface SchemaResult {
  readonly value?: unknown;
  readonly issues?: readonly SchemaIssue[] | undefined;
}

/** A validator of any library that implements Standard Schema, such as Zod, Valibot or ArkType. */
export interface StandardSchema {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
  };
}
