import {
  type CheckInfo,
  type ColumnInfo,
  type ConstraintInfo,
  type ForeignKeyInfo,
  type KeyInfo,
  type QualifiedName,
  quoteName,
  type SchemaModel,
  type TableInfo,
} from '@perdure/sql';
import { InvalidValueError } from '@perdure/config';
import { nameFor, XML_ACTIONS, XML_TYPES } from './xml-vocabulary';

type Attributes = Record<string, string | number | boolean | undefined>;

/** OpenJPA's schema format, with more attributes and elements for what that has no place for. */
export function writeSchemaXml(model: SchemaModel): string {
  const { tables, sequences, enums, domains } = model;
  const names = new Set([...enums, ...domains, ...sequences, ...tables].map(({ schema }) => schema));
  const schemas = [...names].flatMap((name) => {
    const own = <T extends QualifiedName>(objects: readonly T[]): T[] =>
      objects.filter(({ schema }) => schema === name);
    return element('schema', { name }, [
      ...own(enums).flatMap((type) => element('enum', { name: type.name }, values(type.values))),
      ...own(domains).flatMap(({ name, typeName, nullable, defaultSql, checks }) =>
        element(
          'domain',
          { name, 'type-name': typeName, 'not-null': !nullable, default: defaultSql },
          checks.flatMap(check),
        ),
      ),
      ...own(sequences).flatMap(({ name, initialValue, increment, allocate, owned }) =>
        element('sequence', { name, 'initial-value': initialValue, increment, allocate, owned }),
      ),
      ...own(tables).flatMap(table),
    ]);
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    ...element('schemas', { dialect: model.dialect }, schemas),
    '',
  ].join('\n');
}

function table(info: TableInfo): string[] {
  const { name, kind, comment, partition, query } = info;
  return element('table', { name, kind: kind === 'table' ? undefined : kind, comment, partition, query }, [
    ...(info.parents ?? []).flatMap((parent) => element('parent', { table: reference(parent) })),
    ...(info.primaryKey ? key('pk', info.primaryKey) : []),
    ...info.columns.flatMap(column),
    ...info.foreignKeys.flatMap(foreignKey),
    ...info.uniques.flatMap((unique) => key('unique', unique)),
    ...info.indexes.flatMap((index) => {
      const { unique, where, method, definition, invalid, parts } = index;
      const lone = parts.length === 1 && !parts[0].descending ? parts[0].column : undefined;
      const on = lone === undefined ? parts.flatMap((part) => element('on', { ...part })) : [];
      return element('index', { ...named(index), column: lone, unique, where, method, definition, invalid }, on);
    }),
    ...info.checks.flatMap(check),
  ]);
}

function column(info: ColumnInfo): string[] {
  const { name, type, array, opaque, identity, collation, comment, inherited, definition } = info;
  const standard = opaque ? undefined : nameFor(XML_TYPES, type === 'bigint' ? 'long' : type);
  const attributes: Attributes = {
    name,
    type: array ? 'array' : (standard ?? 'other'),
    'perdure-type': !opaque && (array || !standard || type === 'bigint') ? type : undefined,
    'type-name': info.typeName,
    size: info.length ?? info.precision,
    'decimal-digits': info.scale,
    'not-null': !info.nullable,
    'auto-assign': identity !== undefined,
    identity: identity === 'by-default' ? undefined : identity,
    sequence: reference(info.sequence),
    default: info.defaultSql,
    generated: info.generatedSql,
    enum: reference(info.enumType),
    domain: reference(info.domain),
  };
  return element('column', { ...attributes, collation, comment, inherited, definition }, values(info.enumValues ?? []));
}

function named({ name, generatedName, managed }: ConstraintInfo): Attributes {
  return { name, 'generated-name': generatedName, managed };
}

function key(tag: string, info: KeyInfo): string[] {
  const { columns, deferred, logical } = info;
  const attributes = { ...named(info), deferred, logical };
  if (columns.length === 1) return element(tag, { ...attributes, column: columns[0] });
  return element(
    tag,
    attributes,
    columns.flatMap((name) => element('on', { column: name })),
  );
}

function foreignKey(info: ForeignKeyInfo): string[] {
  const attributes = {
    ...named(info),
    'to-table': reference(info.target),
    'delete-action': info.logical ? 'none' : nameFor(XML_ACTIONS, info.deleteAction),
    'update-action': info.updateAction === 'NO_ACTION' ? undefined : nameFor(XML_ACTIONS, info.updateAction),
    deferred: info.deferred,
  };
  return element('fk', attributes, [
    ...info.columns.flatMap((name, i) => element('join', { column: name, 'to-column': info.targetColumns[i] })),
    ...(info.constants ?? []).flatMap(({ column, targetColumn, value }) =>
      element('join', { column, 'to-column': targetColumn, value }),
    ),
  ]);
}

function check(info: CheckInfo): string[] {
  return element('check', { ...named(info), sql: info.sql, 'enum-column': info.enumColumn });
}

function values(list: readonly string[]): string[] {
  return list.flatMap((value) => element('value', { text: value }));
}

function reference(name: QualifiedName | undefined): string | undefined {
  const parts = [name?.schema, name?.name].filter((part) => part !== undefined);
  return name && parts.map((part) => (/[."]|^\s|\s$/.test(part) ? quoteName(part) : part)).join('.');
}

function element(tag: string, attributes: Attributes, children: readonly string[] = []): string[] {
  const written = Object.entries(attributes).filter(([, value]) => value !== undefined && value !== false);
  const start = `<${tag}${written.map(([name, value]) => ` ${name}="${escape(String(value))}"`).join('')}`;
  return children.length === 0 ? [`${start}/>`] : [`${start}>`, ...children.map((line) => `  ${line}`), `</${tag}>`];
}

const ENTITIES: Readonly<Record<string, string | undefined>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
};

/** A line break in an attribute would be read back as a space. */
function escape(text: string): string {
  return text.replace(/[&<>"\u2028]|\p{Cc}/gu, (character) => {
    if (character < ' ' && !'\t\n\r'.includes(character))
      throw new InvalidValueError(`XML cannot hold the control character in ${JSON.stringify(text)}.`);
    return ENTITIES[character] ?? `&#${character.charCodeAt(0)};`;
  });
}
