import { isPlainObject } from '@perdure/config';
import { ConstraintMode, DiscriminatorType, ForeignKeyAction } from '../../annotations/constants';
import type * as Schema from '../../annotations/schema-options';
import {
  bigint,
  choice,
  classReference,
  type Codec,
  exported,
  flag,
  int,
  name,
  number,
  text,
  typeName,
} from './codecs';
import {
  attribute,
  child,
  children,
  content,
  either,
  options,
  orString,
  type Property,
  required,
  type Shape,
  unless,
  unwritable,
} from './properties';

export const named = attribute('name', name);
export const mustBeNamed = required('a "name"', named);
export const schema = attribute('schema', name);
export const table = attribute('table', name);
const nullable = attribute('nullable', flag);
const enabled = attribute('perdure:enabled', flag);
const deferred = attribute('perdure:deferred', flag);
const columnDefinition = attribute('column-definition', name);
const access = {
  unique: attribute('unique', flag),
  nullable,
  insertable: attribute('insertable', flag),
  updatable: attribute('updatable', flag),
};

/** The members of an enum or a list, without the names that TypeScript files under a numeric enum's values. */
export function enumMembers(given: unknown): { name?: string; value: unknown }[] {
  const source: unknown = typeof given === 'function' ? (given as () => unknown)() : given;
  if (Array.isArray(source)) return source.map((value: unknown) => ({ value }));
  if (!isPlainObject(source)) return unwritable(source);
  return Object.entries(source)
    .filter(([key, value]) => !(typeof source[value as string] === 'number' && String(source[value as string]) === key))
    .map(([name, value]) => ({ name, value }));
}

const members = children(
  'perdure:member',
  options({ name: attribute('name', text), value: attribute('value', text, ['number', number]) }),
);

const inlineEnum: Property = {
  read(element, reader) {
    const list = (members.read(element, reader) ?? []) as { name?: string; value?: unknown }[];
    const names = new Set(list.map((member) => member.name));
    if (list.length > 0 && list.every(({ name, value }) => name === undefined && value !== undefined))
      return list.map(({ value }) => value);
    if (list.length === 0 || names.has(undefined) || names.size < list.length)
      return reader.problem(
        element.place,
        `<${element.tag}> needs members that each have their own "name", or only values.`,
      );
    return Object.fromEntries(list.map(({ name, value = name }) => [name, value])) as object;
  },
  write: (element, value, writer) => members.write(element, enumMembers(value), writer),
};

export const TYPE: Shape<Schema.TypeOptions> = {
  type: attribute('perdure:type', typeName, ['perdure:type-class', classReference]),
  array: attribute('perdure:array', flag),
  enum: either(attribute('perdure:enum', exported), child('perdure:enum', inlineEnum), () => true),
};

const sqlExpression: Codec = {
  read: (sql) => ({ sql }),
  write: (value) => (isPlainObject(value) && typeof value.sql === 'string' ? value.sql : undefined),
};

const checkConstraint = options<Schema.CheckOptions>({
  name: named,
  constraint: required('a "constraint"', attribute('constraint', name)),
});
const check = children('check-constraint', {
  ...orString('constraint', checkConstraint),
  read: (element, reader) => checkConstraint.read(element, reader),
});

export const column = options<Schema.ColumnOptions>({
  name: named,
  table,
  ...TYPE,
  ...access,
  length: attribute('length', int),
  precision: unless(0, attribute('precision', int)),
  scale: {
    ...attribute('scale', int),
    read(element, reader) {
      const scale = attribute('scale', int).read(element, reader);
      return scale === 0 && !Number(element.attribute('precision')?.value) ? undefined : scale;
    },
  },
  columnDefinition,
  default: attribute(
    'perdure:default',
    text,
    ['perdure:default-number', number],
    ['perdure:default-bigint', bigint],
    ['perdure:default-boolean', flag],
    ['perdure:default-sql', sqlExpression],
  ),
  generated: attribute('perdure:generated', choice(['INSERT', 'ALWAYS'])),
  comment: either(attribute('comment', name), child('comment', content(text)), () => true),
  check,
});

export const foreignKey = options<Schema.ForeignKeyOptions>({
  name: named,
  value: attribute('constraint-mode', choice(ConstraintMode)),
  enabled,
  deleteAction: attribute('perdure:delete-action', choice(ForeignKeyAction)),
  updateAction: attribute('perdure:update-action', choice(ForeignKeyAction)),
  deferred,
  implicit: attribute('perdure:implicit', flag),
});

export const index = options<Schema.IndexOptions>({
  name: named,
  columnList: either(attribute('column-list', name), children('perdure:column-name', content(name)), Array.isArray),
  unique: access.unique,
  enabled,
});

export const unique = options<Schema.UniqueOptions>({
  name: named,
  enabled,
  deferred,
  columnNames: children('column-name', content(name)),
});

export const joinColumn = options<Schema.JoinColumnOptions>({
  name: named,
  referencedColumnName: attribute('referenced-column-name', name),
  referencedAttributeName: attribute('perdure:referenced-attribute-name', name),
  table,
  ...access,
  columnDefinition,
  foreignKey: child('foreign-key', foreignKey),
});

const joinColumns = children('join-column', joinColumn);

const TABLE: Shape<Schema.TableOptions> = {
  name: named,
  schema,
  uniqueConstraints: children('unique-constraint', unique),
  indexes: children('index', index),
  check,
};

export const primaryTable = options(TABLE);

export const secondaryTable = options<Schema.SecondaryTableOptions>({
  pkJoinColumns: children('primary-key-join-column', joinColumn),
  foreignKey: child('primary-key-foreign-key|foreign-key', foreignKey),
  ...TABLE,
  name: mustBeNamed,
  optional: attribute('perdure:optional', flag),
});

export const joinTable = options<Schema.JoinTableOptions>({
  joinColumns,
  foreignKey: child('foreign-key', foreignKey),
  inverseJoinColumns: children('inverse-join-column', joinColumn),
  inverseForeignKey: child('inverse-foreign-key', foreignKey),
  joinForeignKey: child('perdure:join-foreign-key', foreignKey),
  joinIndex: child('perdure:join-index', index),
  ...TABLE,
});

export const orderColumn = options<Schema.OrderColumnOptions>({
  name: named,
  nullable,
  columnDefinition,
  enabled,
  base: attribute('perdure:base', int),
});

export const discriminatorColumn = options<Schema.DiscriminatorColumnOptions>({
  name: named,
  discriminatorType: attribute('discriminator-type', choice(DiscriminatorType)),
  length: attribute('length', int),
  columnDefinition,
});

export const versionColumn = options<Schema.VersionColumnOptions>({
  name: named,
  table,
  type: attribute('type', typeName),
  nullable,
  columnDefinition,
});

export const attributeOverride = options<Schema.AttributeOverrideOptions>({
  name: mustBeNamed,
  column: required('a <column>', child('column', column)),
});

export const associationOverride = options<Schema.AssociationOverrideOptions>({
  name: mustBeNamed,
  joinColumns,
  foreignKey: child('foreign-key', foreignKey),
  joinTable: child('join-table', joinTable),
});

export const mappingOverride = options<Schema.MappingOverrideOptions>({
  name: mustBeNamed,
  columns: children('column', column),
  joinColumns,
  containerTable: child('perdure:container-table', joinTable),
  elementJoinColumns: children('perdure:element-join-column', joinColumn),
});

export const embeddedMapping = options<Schema.EmbeddedMappingOptions>({
  nullIndicatorColumnName: attribute('null-indicator-column-name', name, ['null-indicator', flag]),
  nullIndicatorFieldName: attribute('null-indicator-field-name|null-indicator-attribute-name', name),
  overrides: children('perdure:mapping-override', mappingOverride),
});
