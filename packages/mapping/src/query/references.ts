import { IllegalArgumentError } from '@perdure/config';
import { type ClassMetaData, type FieldMetaData, type ValueMetaData, withInner } from '@perdure/metadata';
import { type Column, type ColumnType, joinSql, plainText, Select, sql, type Term } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { claimsOn, type MappingRepository } from '../model/mapping-repository';
import type { RelationValue } from '../model/relation-value';
import type { FieldStrategy } from '../model/strategies';
import type { ValueMapping } from '../model/value-mapping';
import { type EntitySource, openEntity, type SourceKind } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';

export interface QueryTerm extends Term {
  readonly nullable: boolean;
}

/** What an expression stands for in SQL. */
export type Value = readonly QueryTerm[] | EntityRef | EmbeddedRef;

/** Where a row stands in a statement. */
export interface Place {
  readonly repository: MappingRepository;
  readonly select: Select;
  /** Nothing can be joined to it, as inside its own `ON` clause or an `UPDATE`; subqueries do instead. */
  readonly sealed: boolean;
  readonly nullable: boolean;
}

/** A row whose fields a path can go on to. */
export interface Row extends Place {
  readonly column: ColumnOf;
  storageOf(field: FieldMetaData): Pick<FieldStrategy, 'value' | 'container'>;
}

export type Opener = (select: Select, kind: SourceKind) => EntitySource;

export interface EntityAccess {
  /** The key, where it is known without the entity's own tables. */
  readonly keys?: readonly QueryTerm[];
  /** Its columns, where they can be reached without a source. */
  readonly column?: ColumnOf;
  /** Its tables, where they are in the statement already or are added some other way. */
  readonly source?: () => EntitySource;
  /** Adds its tables. By its key unless given. */
  readonly open?: Opener;
}

export function columnTerm(column: Column, text: string, nullable: boolean): QueryTerm {
  const type: ColumnType = column.verbatim ? { type: column.type } : column;
  return { sql: sql`${text}`, type, origin: 'column', nullable: nullable || column.nullable };
}

/** An entity in a query. Its tables are joined only when something other than its key is needed. */
export class EntityRef implements Row {
  readonly repository: MappingRepository;
  readonly select: Select;
  readonly sealed: boolean;
  readonly nullable: boolean;
  #source: EntitySource | undefined;

  constructor(
    place: Place,
    readonly mapping: ClassMapping,
    private readonly access: EntityAccess,
  ) {
    ({ repository: this.repository, select: this.select, sealed: this.sealed, nullable: this.nullable } = place);
  }

  get keys(): readonly QueryTerm[] {
    return (
      this.access.keys ??
      this.mapping.stored.primary.keyColumns.map((column) => columnTerm(column, this.column(column), this.nullable))
    );
  }

  /** Only when it is not sealed. */
  get source(): EntitySource {
    return (this.#source ??= this.access.source?.() ?? this.#open(this.select, 'left'));
  }

  readonly column: ColumnOf = (given) => {
    const column = counterpart(this.mapping, given);
    return this.access.column?.(column) ?? this.#read((source) => source.column(column));
  };

  /** Like `column`, but takes the key from the row that refers to the entity, which is what a group holds. */
  readonly joinColumn: ColumnOf = (column) => {
    const key = this.access.keys?.[this.mapping.stored.primary.keyColumns.indexOf(column)];
    return (key && plainText(key.sql)) ?? this.column(column);
  };

  classIndex(): string {
    return this.#read((source) => source.classIndex());
  }

  /** A test that there is such an entity. On the joined table where there is one, which lets planners make the join inner. */
  isPresent(within: Select): string {
    const key =
      (this.sealed || within !== this.select) && this.access.keys
        ? plainText(this.access.keys[0].sql)
        : this.column(this.mapping.stored.primary.keyColumns[0]);
    return `${key} IS NOT NULL`;
  }

  storageOf(field: FieldMetaData): FieldStrategy {
    return this.mapping.strategyOf(field);
  }

  #read(expression: (source: EntitySource) => string): string {
    if (!this.sealed) return expression(this.source);
    const lookUp = new Select(this.select.dictionary, this.select);
    lookUp.column(expression(this.#open(lookUp, 'from')));
    return `(${plainText(lookUp.toSql()) ?? unsupported(`${this.mapping.type.name} has a class condition with parameters, so it cannot be used there.`)})`;
  }

  #open(select: Select, kind: SourceKind): EntitySource {
    return this.access.open ? this.access.open(select, kind) : openByKey(this.mapping, this.keys)(select, kind);
  }
}

/** An inherited collection joins on its declaring class's columns, of which a subclass with its own table has copies. */
function counterpart(mapping: ClassMapping, column: Column): Column {
  if (mapping.hierarchy.some(({ tables }) => tables.some(({ table }) => table === column.table))) return column;
  const labels = claimsOn(column).map(({ label }) => label);
  const columns = mapping.stored.tables.flatMap(({ table }) => table.columns);
  return columns.find((each) => claimsOn(each).some(({ label }) => labels.includes(label))) ?? column;
}

export function openByKey(mapping: ClassMapping, keys: readonly QueryTerm[]): Opener {
  const { keyColumns } = mapping.stored.primary;
  const on = (column: ColumnOf): ReturnType<typeof sql> =>
    joinSql(
      keyColumns.map((each, part) => sql`${column(each)} = ${keys[part].sql}`),
      ' AND ',
    );
  return (select, kind) => openEntity(select, mapping, kind, { on });
}

/** An embeddable in a query: some of a row's columns. */
export class EmbeddedRef {
  constructor(
    readonly row: Row,
    readonly type: ClassMetaData,
  ) {}

  /** Its fields at every depth that lie in the row, and for a single embeddable, itself. */
  get fields(): FieldMetaData[] {
    const { role, field } = this.type.embeddedIn!;
    const inRow = (each: FieldMetaData): FieldMetaData[] =>
      each.container || each.mappedBy ? [] : [each, ...(each.embedded?.fields.flatMap(inRow) ?? [])];
    return role === 'value' ? inRow(field) : this.type.fields.flatMap(withInner);
  }

  get columns(): Column[] {
    return [...new Set(this.fields.flatMap((field) => this.row.storageOf(field).value?.columns ?? []))];
  }

  /** The columns that are all null exactly when it is; none if it never is. */
  get nullColumns(): readonly Column[] {
    const { role, field } = this.type.embeddedIn!;
    const own = role === 'value' ? (this.row.storageOf(field).value?.nullColumns ?? []) : [];
    return own.length === 0 && this.row.nullable ? this.columns : own;
  }
}

export function termsOf(value: Value): readonly QueryTerm[] {
  if (value instanceof EntityRef) return value.keys;
  if (!(value instanceof EmbeddedRef)) return value;
  return value.columns.map((column) => columnTerm(column, value.row.column(column), value.row.nullable));
}

/** The value that some of a row's columns hold. */
export function valueIn(row: Row, meta: ValueMetaData, storage: ValueMapping): Value {
  const { fields, join } = storage;
  if (meta.kind === 'embedded') {
    return new EmbeddedRef(
      fields ? { ...placeOf(row), column: row.column, storageOf: (field) => ({ value: fields.get(field) }) } : row,
      meta.target!,
    );
  }
  const mayLackRow =
    row.nullable || (row instanceof EntityRef && !storage.columns.every(({ table }) => isCertain(row.mapping, table)));
  const termOf = (column: Column): QueryTerm => columnTerm(column, row.column(column), mayLackRow);
  if (!join) return storage.columns.map(termOf);
  const keys = (storage as RelationValue).keyInRow ? join.keyColumns.map(termOf) : undefined;
  const open: Opener = (select, kind) => (storage as RelationValue).openTarget(select, kind, row.column);
  return new EntityRef({ ...placeOf(row), nullable: true }, join.target, { keys, open });
}

const isCertain = (mapping: ClassMapping, table: Column['table']): boolean =>
  mapping.stored.tables.some((each) => each.table === table && !each.optional);

export const placeOf = ({ repository, select, sealed, nullable }: Place): Place => ({
  repository,
  select,
  sealed,
  nullable,
});

const followed = new WeakMap<Row, Map<FieldMetaData, Value>>();

/** A single-valued field of a row. Every path through one relation shares its join. */
export function fieldIn(row: Row, field: FieldMetaData): Value {
  const known = followed.get(row) ?? new Map<FieldMetaData, Value>();
  followed.set(row, known);
  if (!known.has(field)) known.set(field, follow(row, field));
  return known.get(field)!;
}

function follow(row: Row, field: FieldMetaData): Value {
  const { value, container } = row.storageOf(field);
  if (!container)
    return valueIn(
      row,
      field.value,
      value ?? unsupported(`The strategy of ${field.fullName} gives queries no columns to use.`, field),
    );
  const open: Opener = (select, kind) =>
    container.open(select, kind, (column) => container.ownerJoin.condition(column, row.column)).entity();
  return new EntityRef({ ...placeOf(row), nullable: true }, row.repository.of(field.value.target!), { open });
}

export function unsupported(message: string, field?: FieldMetaData): never {
  throw new IllegalArgumentError(message, { entity: field?.entity.name, field: field?.path });
}
