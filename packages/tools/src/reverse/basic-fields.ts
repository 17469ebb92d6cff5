import { ConfigurationError } from '@perdure/config';
import { MappingDefaults } from '@perdure/mapping';
import type { ValueTypeName } from '@perdure/metadata';
import { type ColumnInfo, displayName } from '@perdure/sql';
import { decorator, type DecoratorCode, type FieldCode, type Options, Reference, type Value } from '../code/code-model';
import { camelCase, constantCase, NameScope, pascalCase, wordsOf } from '../code/names';
import { TYPESCRIPT_TYPES } from '../code/value-types';
import {
  type EntityDraft,
  isPlainUnique,
  isView,
  nameKey,
  type ReverseContext,
  sameSet,
  type TablePlan,
} from './context';
import type { ReverseField } from './customizer';
import { checkValueType } from './type-map';

const DEFAULTS = new MappingDefaults();
const WHOLE_NUMBERS = ['int', 'long', 'bigint'];
const STORED_ALIKE = ['long', 'bigint'];

/** How a column's values appear in a class. */
export interface ValueCode {
  readonly storage: ValueTypeName;
  /** For `@Column`: the type and its limits. */
  readonly options: Options;
  readonly type: string;
  readonly uses?: string;
}

export function valueCodeOf(context: ReverseContext, field: ReverseField, column: ColumnInfo): ValueCode {
  const { customizer, typeMap } = context.settings;
  const given = customizer.fieldType?.(field);
  const place = `The customizer's type of ${field.className}.${field.name}`;
  const chosen = given === undefined ? typeMap.typeOf(column) : checkValueType(given, place);
  // The xml type maps objects, for which nothing here tells the shape.
  const storage = chosen ?? (column.type === 'xml' ? 'text' : column.type);
  const enumName = chosen === undefined && column.enumValues?.length ? enumOf(context, field, column) : undefined;
  const departs = storage !== column.type && ![storage, column.type].every((type) => STORED_ALIKE.includes(type));
  const ownType =
    (departs || column.opaque || column.length === 0) && !isView(field.table) && column.identity === undefined;
  const brackets = column.array ? '[]' : '';
  const options = {
    type: enumName && storage === 'string' ? undefined : storage + (enumName ? '' : brackets),
    enum: enumName && new Reference(enumName, false),
    array: enumName ? column.array : undefined,
    length: storage === 'string' && column.length ? column.length : undefined,
    ...(storage === 'decimal' && limitsOf(column)),
    columnDefinition: ownType ? column.typeName || undefined : undefined,
  };
  return { storage, options, type: (enumName ?? TYPESCRIPT_TYPES[storage]) + brackets, uses: enumName };
}

/** PostgreSQL allows scales that Perdure's decimals do not. */
function limitsOf({ precision, scale = 0 }: ColumnInfo): Options {
  return precision && scale >= 0 && scale <= precision ? { precision, scale } : {};
}

function enumOf({ helpers, classNames }: ReverseContext, field: ReverseField, column: ColumnInfo): string {
  const { enumType, enumValues = [] } = column;
  const key = enumType ? `enum ${nameKey(enumType)}` : `enum ${field.className}.${field.name}`;
  if (!helpers.has(key)) {
    const base = pascalCase(wordsOf(enumType?.name ?? `${field.className} ${field.name}`), 'enum');
    const names = new NameScope([], '_');
    const members = new Map([...new Set(enumValues)].map((value) => [names.claim(constantCase(value)), value]));
    helpers.set(key, { kind: 'enum', name: classNames.claim(base, `${base}Enum`), members });
  }
  return helpers.get(key)!.name;
}

/** A plain value where it surely means the same, and else the database's own SQL. */
function defaultOf(column: ColumnInfo, storage: ValueTypeName): Value | undefined {
  const sql = column.defaultSql?.trim();
  if (!sql || /^null(?:::[^']+)?$/i.test(sql)) return undefined;
  if (column.array || column.opaque || storage !== column.type) return { sql };
  const text = /^'((?:[^']|'')*)'(?:::[\w ."]+)?$/.exec(sql)?.[1].replaceAll("''", "'");
  const fits = text !== undefined && text.length <= (column.length ?? Infinity);
  if (fits && ['string', 'text'].includes(storage)) return column.enumValues?.includes(text) === false ? { sql } : text;
  if (storage === 'boolean' && /^(?:true|false|0|1)$/i.test(sql)) return /^(?:true|1)$/i.test(sql);
  const [, whole, fraction = ''] = /^-?(\d{1,9})(?:\.(\d{1,6}))?$/.exec(sql) ?? [];
  if (whole === undefined) return { sql };
  const { precision = Infinity, scale = 6 } = column;
  if (storage === 'decimal' && fraction.length <= scale && whole.length <= precision - scale) return sql;
  return storage === 'double' || (['int', 'long'].includes(storage) && !fraction) ? Number(sql) : { sql };
}

/** The database fills these ids in its own way, and the mapping must ask for the same. */
function generationOf(entity: EntityDraft, field: ReverseField, column: ColumnInfo, value: ValueCode): DecoratorCode[] {
  const { key, joins, table } = entity.plan;
  // SQLite numbers every lone INTEGER key, also one that is meant to be another row's.
  if (isView(table) || joins.some((join) => join.key.columns.includes(column.name))) return [];
  if (value.storage === 'uuid' && /uuid/i.test(column.defaultSql ?? ''))
    return [decorator('GeneratedValue', { strategy: 'UUID' })];
  if (!column.identity || !WHOLE_NUMBERS.includes(value.storage)) return [];
  if (key.length === 1) return [decorator('GeneratedValue', { strategy: 'IDENTITY' })];
  if (!column.sequence) return [];
  const name = `${field.className}.${field.name}`;
  const { schema, name: sequenceName } = column.sequence;
  return [
    decorator('GeneratedValue', { generator: name }),
    decorator('SequenceGenerator', { name, sequenceName, schema, allocationSize: 1 }),
  ];
}

export function basicField(
  context: ReverseContext,
  entity: EntityDraft,
  plan: TablePlan,
  column: ColumnInfo,
): FieldCode | undefined {
  const { table } = plan;
  const isId = plan.role === 'base' && plan.key.includes(column.name);
  const base = camelCase(wordsOf(column.name), 'column');
  const field = context.nameField(entity, table, [column.name], [base, ...(base in {} ? [`${base}Value`] : [])]);
  if (!field) {
    if (!isId) return undefined;
    throw new ConfigurationError(`The customizer leaves out ${displayName(table)}.${column.name}, which is the id.`);
  }
  context.mappedIn(plan).set(column.name, field.name);
  const value = valueCodeOf(context, field, column);
  if (column.opaque && column.typeName && value.storage === 'string')
    context.note(table, [column.name], `Mapped as a string, as Perdure has no type for ${column.typeName}.`);
  if (isId) entity.idParts.push({ name: field.name, type: TYPESCRIPT_TYPES[value.storage] });

  const nullable = column.nullable && !isId;
  const computed = column.generatedSql !== undefined;
  const numbered = column.identity === 'always' || column.identity === 'by-default';
  const generated = isId ? undefined : computed ? 'ALWAYS' : numbered ? 'INSERT' : undefined;
  const defaultValue = isId || generated ? undefined : defaultOf(column, value.storage);
  const isDefaultName = DEFAULTS.generatedIdentifier(DEFAULTS.databaseName(field.name)).name === column.name;
  const options = {
    name: isDefaultName ? undefined : column.name,
    table: plan === entity.plan ? undefined : table.name,
    ...value.options,
    nullable: nullable || undefined,
    unique: table.uniques.some((each) => isPlainUnique(each) && sameSet(each.columns, [column.name])) || undefined,
    default: defaultValue,
    generated,
  };
  const mayBeNull = nullable || plan.role === 'secondary-outer';
  return context.finishField(field, {
    decorators: [
      ...(isId ? [decorator('Id'), ...generationOf(entity, field, column, value)] : []),
      decorator('Column', options),
    ],
    type: mayBeNull && value.type !== 'unknown' ? `${value.type} | null` : value.type,
    uses: value.uses,
    // A field that is left undefined gets the database's value.
    initial: nullable && defaultValue === undefined && !generated ? 'null' : undefined,
    comment: column.comment,
  });
}
