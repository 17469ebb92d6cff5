import { InvalidValueError } from '@perdure/config';
import {
  arrayType,
  type ColumnOptions,
  type FieldMetaData,
  refuse,
  type ValueMetaData,
  type ValueType,
  withInner,
} from '@perdure/metadata';
import { type Column, type ColumnType, literalSql, type Table } from '@perdure/sql';
import { handledType } from '../handlers/handled-type';
import type { HandlerColumn } from '../handlers/value-handler';
import type { ClassMapping } from '../model/class-mapping';
import { RelationValue } from '../model/relation-value';
import { BasicValue, EmbeddedPresence, EmbeddedRow, type ValueMapping } from '../model/value-mapping';
import { addChecks, addUnique, addValueConstraints } from './map-constraints';
import { mapJoin, type JoinPlace } from './map-joins';
import type { Mapper } from './mapper';

/** Where a value's columns go. */
export interface Place {
  /** `name` is the table that the column asks for. */
  table(name: string | undefined): Table;
  readonly nullable: boolean;
  /** The mapping of another field of the same row, once it has one. */
  sibling(field: FieldMetaData): ValueMapping | undefined;
}

export function placeInEntity(mapper: Mapper, owner: ClassMapping, field: FieldMetaData): Place {
  // The rows of other classes in the table have nothing to put there.
  const sharesTable = owner.layout === 'shared';
  const declaring =
    field.entity === owner.type ? owner : (owner.lineage.find(({ type }) => type === field.entity) ?? owner);
  return {
    // A table-per-class subclass keeps what its superclass has in secondary tables in its own.
    table: (name) => (declaring === owner ? mapper.tableOf(owner, name) : owner.table),
    nullable: sharesTable || mayBeNull(field),
    sibling: (other) => owner.fields.get(other)?.value,
  };
}

const mayBeNull = (field: FieldMetaData): boolean =>
  field.nullable || (field.parent !== undefined && mayBeNull(field.parent));

export function mapValue(mapper: Mapper, value: ValueMetaData, place: Place, join?: Partial<JoinPlace>): ValueMapping {
  if (value.kind === 'embedded')
    return value.role === 'value' ? mapPresence(mapper, value.field, place) : mapEmbeddedRow(mapper, value, place);
  const mapping = value.kind === 'basic' ? mapBasic(mapper, value, place) : mapRelation(mapper, value, place, join);
  addValueConstraints(mapper, value, mapping.join?.columns ?? mapping.columns);
  return mapping;
}

function mapRelation(mapper: Mapper, value: ValueMetaData, place: Place, overrides?: Partial<JoinPlace>): ValueMapping {
  const { field, role } = value;
  const { defaults } = mapper;
  const given = overrides?.given ?? value.annotations('JoinColumn');
  const join = mapJoin(mapper, mapper.repository.of(value.target!), {
    field,
    label: `${field.fullName}#${role}`,
    table: place.table(role === 'value' ? given.map(({ table }) => table).find(Boolean) : undefined),
    nullable: place.nullable,
    defaultName: (column) =>
      role === 'key' ? defaults.keyJoinColumnName(field, column) : defaults.joinColumnName(field, column),
    foreignKey: value.annotation('ForeignKey'),
    index: value.annotation('Index'),
    unique: field.relation === 'one-to-one' && role === 'value',
    ownFamilyOnly: value.ownFamilyOnly,
    setsAccess: role === 'value',
    ...overrides,
    given,
  });
  value.needsLoadedTarget = join.needsTargetState;
  const criteria = value.annotation('ClassCriteria');
  if (criteria?.value === false && role === 'element')
    refuse('A collection never holds rows of another class, so @ClassCriteria cannot be turned off.');
  return new RelationValue(value, join, criteria !== undefined && criteria.value !== false && role !== 'element');
}

function mapBasic(mapper: Mapper, value: ValueMetaData, place: Place): ValueMapping {
  const { field, role } = value;
  const { defaults } = mapper;
  const handler = mapper.handlers.get(value)!;
  const wanted = handler.columns(value);
  const given = columnOptions(value, wanted.length);
  if (wanted.length === 0 || (given.length > 0 && given.length !== wanted.length)) {
    refuse(`It names ${given.length} column(s), but its value takes ${wanted.length}.`);
  }
  if (wanted.length > 1 && (value.array || field.id || field.version))
    refuse('An array, id or version must lie in one column.');
  const types = wanted.map((column, index) => columnType(column, given[index]));
  const single = handledType(handler, types, field);
  value.type = value.array ? arrayType(single) : single;
  if (role !== 'key' && field.annotations.has('Lob') && !types.some(isUnbounded))
    refuse(
      "@Lob needs a type without a limit: 'text', 'binary', 'json', 'xml', 'stream', or 'string' with no \"length\".",
    );
  if (field.id && (value.array || value.type.storage === 'json')) refuse('An id cannot be an array or JSON.');

  const baseName = (): string =>
    field.surrogate
      ? defaults.surrogateColumnName('id')
      : role === 'key'
        ? defaults.keyColumnName(field)
        : defaults.columnName(field);
  const columns = wanted.map(({ name: suffix, nullable }, index) => {
    const options: ColumnOptions = given[index] ?? {};
    const type = {
      ...types[index],
      array: value.array || undefined,
      verbatim: (field.version && types[index].type === 'timestamp') || undefined,
    };
    const fallback = (): string =>
      suffix === undefined && wanted.length === 1 ? baseName() : `${baseName()}_${suffix ?? index + 1}`;
    const name = mapper.name(
      options.name ?? (field.surrogate ? defaults.options.dataStoreIdColumnName : undefined),
      fallback,
    );
    if (role === 'value') readAccess(field, options);
    const table = place.table(role === 'value' ? options.table : undefined);
    // Nothing would fill a column that is neither written nor defaulted.
    const unfilled = role === 'value' && !field.insertable && options.default === undefined;
    const column = mapper.column(
      table,
      name,
      {
        ...type,
        nullable: (role === 'element' && options.nullable === true) || place.nullable || unfilled || nullable === true,
        definition: options.columnDefinition,
        comment: options.comment,
        defaultSql:
          role === 'value'
            ? defaultSql(mapper, type, wanted.length === 1 ? value.type : undefined, options.default)
            : undefined,
      },
      {
        label: `${field.fullName}#${role}${index}`,
        type: field.entity,
        field,
        writes: field.insertable || field.updatable,
      },
    );
    if (options.unique) addUnique(mapper, [column], {});
    addChecks(mapper, table, options.check);
    return column;
  });
  return new BasicValue(columns);
}

/** One `@Column` without a name speaks for all of a value's columns, in what they can have in common. */
function columnOptions(value: ValueMetaData, count: number): ColumnOptions[] {
  const given = value.annotations('Column');
  if (count < 2 || given.length !== 1 || given[0].name !== undefined) return given;
  const common = ['table', 'nullable', 'insertable', 'updatable', 'default', 'generated'] as const;
  const asked = value.role === 'value' ? common : (['nullable'] as const);
  return new Array<ColumnOptions>(count).fill(Object.fromEntries(asked.map((option) => [option, given[0][option]])));
}

const isUnbounded = ({ type, length }: ColumnType): boolean =>
  ['string', 'text', 'binary', 'json', 'xml'].includes(type) && length === undefined;

/** Only the limits that a type has are read, so that the others are refused. */
function columnType(column: HandlerColumn, given: ColumnOptions | undefined): ColumnType {
  if (column.type === 'string') return { type: 'string', length: given?.length ?? column.length };
  if (column.type !== 'decimal') return { type: column.type };
  const precision = given?.precision ?? column.precision;
  const scale = given?.scale ?? column.scale ?? (precision === undefined ? undefined : 0);
  if (scale !== undefined && !(scale <= precision!)) refuse('"scale" needs a "precision" that is at least as large.');
  return { type: 'decimal', precision, scale };
}

function readAccess(field: FieldMetaData, { insertable, updatable, generated }: ColumnOptions): void {
  if (
    (field.id && insertable === false && !field.generation) ||
    (field.version && (insertable === false || updatable === false))
  ) {
    refuse('An id or version column must be writable.');
  }
  if (field.id && generated) refuse('An id that the database generates is declared with @GeneratedValue.');
  if (field.id || field.version) return;
  field.insertable &&= insertable !== false && generated === undefined;
  field.updatable &&= updatable !== false && generated !== 'ALWAYS';
  if (field.declaringType.embeddedIn && !field.parent && (field.defaulted || !field.insertable || !field.updatable)) {
    refuse('An element is written whole, so its columns cannot be read-only, defaulted or generated.');
  }
}

function defaultSql(
  { dictionary }: Mapper,
  column: ColumnType,
  type: ValueType | undefined,
  given: ColumnOptions['default'],
): string | undefined {
  if (given === undefined) return undefined;
  if (typeof given === 'object' && given !== null && typeof given.sql === 'string') return `(${given.sql})`;
  if (!type || column.type === 'binary') refuse('Give this default as SQL: { default: { sql: "…" } }.');
  try {
    return literalSql(dictionary, column, type.toState(type.coerce(given)));
  } catch (error) {
    if (!(error instanceof InvalidValueError)) throw error;
    return refuse(`Its default does not fit. ${error.message} For an SQL expression, write { default: { sql: "…" } }.`);
  }
}

/** The inner field whose being null means that the embeddable is. */
function indicatorFieldOf(embedded: FieldMetaData): FieldMetaData | undefined {
  const name = embedded.value.annotation('EmbeddedMapping')?.nullIndicatorFieldName;
  const type = embedded.value.target!;
  return name === undefined
    ? undefined
    : (type.findField(name) ?? refuse(`"nullIndicatorFieldName": ${type.describeMissing(name)}`));
}

function mapPresence(mapper: Mapper, field: FieldMetaData, place: Place): ValueMapping {
  const { defaults } = mapper;
  const inner = withInner(field).filter((each) => each !== field && isInRowWith(each, field));
  const columnsOf = (fields: FieldMetaData[]): Column[] => fields.flatMap((each) => place.sibling(each)?.columns ?? []);
  const indicator = indicatorFieldOf(field);
  if (indicator && (indicator.unloadable || indicator.embedded))
    refuse('A null indicator must be a plain value or a relation that is always loaded.');
  if (indicator) mapper.indicators.set(field, indicator);
  if (indicator) return new EmbeddedPresence(undefined, () => columnsOf([indicator]));
  if (!field.nullable) return new EmbeddedPresence(undefined, () => []);

  const given = field.value.annotation('EmbeddedMapping')?.nullIndicatorColumnName ?? defaults.options.addNullIndicator;
  if (given === false) {
    // With all of its columns null it may still have a collection, which calling it absent would hide.
    const neverNull = inner.some((each) => each.container ?? each.mappedBy) && !fillsAColumn(field);
    return new EmbeddedPresence(undefined, () => (neverNull ? [] : columnsOf(inner)));
  }
  const name = mapper.name(given === true ? defaults.options.nullIndicatorColumnName : given, () =>
    defaults.nullIndicatorColumnName(field),
  );
  const isOwnColumn = (each: FieldMetaData): boolean =>
    each.value.kind === 'basic' &&
    !each.container &&
    mapper.dictionary.nameKey(name) ===
      mapper.dictionary.nameKey(mapper.name(each.annotations.get('Column')?.name, () => defaults.columnName(each)));
  const named = inner.find(isOwnColumn);
  if (named) mapper.indicators.set(field, named);
  if (named) return new EmbeddedPresence(undefined, () => columnsOf([named]));
  const claim = { label: `${field.fullName}#present`, type: field.entity, field, writes: true };
  return new EmbeddedPresence(mapper.column(place.table(undefined), name, { type: 'int' }, claim), () => []);
}

/** Whether the field has a column that is not null whenever the field is not. */
const fillsAColumn = ({ embedded, container, mappedBy }: FieldMetaData): boolean =>
  embedded ? embedded.fields.some((each) => !each.nullable && fillsAColumn(each)) : !container && !mappedBy;

const isInRowWith = (field: FieldMetaData, outer: FieldMetaData): boolean =>
  field.parent === outer || (field.parent !== undefined && isInRowWith(field.parent, outer));

function mapEmbeddedRow(mapper: Mapper, value: ValueMetaData, place: Place): ValueMapping {
  const fields = new Map<FieldMetaData, ValueMapping>();
  const table = (name: string | undefined): Table =>
    name === undefined ? place.table(name) : refuse('The columns of an element all lie in one table.');
  for (const field of value.target!.slots) {
    mapper.problems.require(field);
    if (field.mappedBy) refuse(`${field.path} is an inverse side, which an element cannot have.`);
    fields.set(
      field,
      mapValue(mapper, field.value, {
        table,
        nullable: place.nullable || mayBeNull(field),
        sibling: (other) => fields.get(other),
      }),
    );
  }
  return new EmbeddedRow(value.target!, fields);
}
