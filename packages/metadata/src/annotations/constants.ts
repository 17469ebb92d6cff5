function enumOf<const Name extends string>(...names: Name[]): { readonly [Each in Name]: Each } {
  return Object.freeze(Object.fromEntries(names.map((name) => [name, name]))) as { readonly [Each in Name]: Each };
}

export const CascadeType = enumOf('ALL', 'PERSIST', 'MERGE', 'REMOVE', 'REFRESH', 'DETACH');
export type CascadeType = keyof typeof CascadeType;

export const FetchType = enumOf('LAZY', 'EAGER');
export type FetchType = keyof typeof FetchType;

export const FetchMode = enumOf('NONE', 'JOIN', 'PARALLEL');
export type FetchMode = keyof typeof FetchMode;

export const GenerationType = enumOf('AUTO', 'IDENTITY', 'SEQUENCE', 'TABLE', 'UUID');
export type GenerationType = keyof typeof GenerationType;

export const InheritanceType = enumOf('SINGLE_TABLE', 'JOINED', 'TABLE_PER_CLASS');
export type InheritanceType = keyof typeof InheritanceType;

export const DiscriminatorType = enumOf('STRING', 'CHAR', 'INTEGER');
export type DiscriminatorType = keyof typeof DiscriminatorType;

export const EnumType = enumOf('STRING', 'ORDINAL');
export type EnumType = keyof typeof EnumType;

export const ForeignKeyAction = enumOf('NO_ACTION', 'RESTRICT', 'CASCADE', 'NULL', 'DEFAULT');
export type ForeignKeyAction = keyof typeof ForeignKeyAction;

export const ConstraintMode = enumOf('CONSTRAINT', 'NO_CONSTRAINT', 'PROVIDER_DEFAULT');
export type ConstraintMode = keyof typeof ConstraintMode;

export const NonpolymorphicType = enumOf('EXACT', 'JOINABLE', 'FALSE');
export type NonpolymorphicType = keyof typeof NonpolymorphicType;

export const LIFECYCLE_EVENTS = [
  'PrePersist',
  'PostPersist',
  'PreUpdate',
  'PostUpdate',
  'PreRemove',
  'PostRemove',
  'PostLoad',
] as const;
export type LifecycleEvent = (typeof LIFECYCLE_EVENTS)[number];
