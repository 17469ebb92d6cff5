import { ConfigurationError, IllegalArgumentError, type PluginRegistry, suggest } from '@perdure/config';
import {
  classOf,
  type ClassMetaData,
  type FieldMetaData,
  MappingMistake,
  type Problems,
  refuse,
  type TableOptions,
  type ValueMetaData,
  type ValueTypeName,
} from '@perdure/metadata';
import {
  type Column,
  type ColumnOptions,
  type ColumnType,
  type DBDictionary,
  type DBIdentifier,
  type ForeignKey,
  type Table,
} from '@perdure/sql';
import type { MappingDefaults } from '../defaults/mapping-defaults';
import type { ValueHandler } from '../handlers/value-handler';
import type { ClassMapping } from '../model/class-mapping';
import { type Claim, claimsOn, type MappingRepository } from '../model/mapping-repository';
import { OwnedTable } from '../model/owned-table';
import { mapOwnedTable } from './map-owned-tables';
import { placeInEntity } from './map-values';

/** A column of a strategy's own: a type, or a type with its limits and whether it can be null. */
export type ColumnSpec = ValueTypeName | ColumnOptions;

const optionsOf = (spec: ColumnSpec): ColumnOptions => (typeof spec === 'string' ? { type: spec } : spec);

/** Types whose values are the same in JavaScript, so that one column can serve both. */
const ALIKE: Partial<Record<ColumnType['type'], ColumnType['type']>> = { int: 'long', text: 'string' };

/** Builds a factory's tables and columns. Strategies are handed it while they map. */
export class Mapper {
  readonly dictionary: DBDictionary;
  readonly handlers = new Map<ValueMetaData, ValueHandler>();
  /** Steps that need every column to exist: constraints, mostly. */
  readonly finishing: [subject: ClassMetaData | FieldMetaData, step: () => void][] = [];
  /** For each embeddable that has one, the inner field whose being null means that the embeddable is. */
  readonly indicators = new Map<FieldMetaData, FieldMetaData>();
  /** The keys that the mapping says are checked at once, as an existing schema's may be even in a circle. */
  readonly neverDeferred = new Set<ForeignKey>();
  readonly #defaultNamed = new Map<Table, string>();
  readonly #ownedTables = new Map<FieldMetaData, unknown>();

  constructor(
    readonly repository: MappingRepository,
    readonly defaults: MappingDefaults,
    readonly plugins: PluginRegistry,
    readonly problems: Problems,
    /** For the tables that name none. */
    readonly schema: DBIdentifier | undefined,
  ) {
    this.dictionary = repository.group.dictionary;
  }

  /** The name that the user gave, or else the default one. */
  name(given: string | undefined, fallback: () => string): DBIdentifier {
    if (given !== undefined) return this.defaults.identifier(given);
    if (!this.defaults.options.defaultMissingInfo)
      refuse(`With DefaultMissingInfo=false it must name what would be "${fallback()}".`);
    return this.defaults.generatedIdentifier(fallback());
  }

  qualify(name: DBIdentifier, schema?: string): DBIdentifier {
    return name.inSchema(schema === undefined ? (name.schema ?? this.schema) : this.defaults.identifier(schema));
  }

  /** Finds the table or adds it. A string is a name as the user would write it. */
  table(name: DBIdentifier | string): Table {
    return this.repository.group.table(typeof name === 'string' ? this.qualify(this.defaults.identifier(name)) : name);
  }

  /** A table for one class or field. Sharing one takes naming it, so that default names never collide unseen. */
  namedTable(user: string, options: TableOptions | undefined, fallback: () => string): Table {
    const name = this.qualify(this.name(options?.name, fallback), options?.schema);
    const existing = this.repository.group.findTable(name);
    if (existing && (options?.name === undefined || this.#defaultNamed.has(existing))) {
      refuse(
        `Its table "${name.name}" is also that of ${this.#defaultNamed.get(existing) ?? 'another mapping'}. Give one of them another name.`,
      );
    }
    const table = this.table(name);
    if (options?.name === undefined) this.#defaultNamed.set(table, user);
    return table;
  }

  entityTable({ type }: ClassMapping): Table {
    return this.namedTable(type.name, type.annotations.get('Table'), () => this.defaults.tableName(type));
  }

  /** One of a class's own tables: the named one, or else its primary one. */
  tableOf(mapping: ClassMapping, name: string | undefined): Table {
    if (name === undefined) return mapping.table;
    const names = mapping.ownTables.map((table) => table.name.name);
    return (
      mapping.ownTables.find((table) => this.isNamed(table, name)) ??
      refuse(`${mapping.type.name} has no table "${name}". Declare it with @SecondaryTable.${suggest(name, names)}`)
    );
  }

  isNamed(table: Table, name: string): boolean {
    const keyOf = (id: DBIdentifier): string => this.dictionary.nameKey(id.inSchema(undefined));
    return keyOf(table.name) === keyOf(this.defaults.identifier(name));
  }

  findColumn(tables: readonly Table[], name: string): Column {
    const id = this.defaults.identifier(name);
    const column = tables.map((table) => table.findColumn(id)).find(Boolean);
    const names = tables.flatMap((table) => table.columns.map((each) => each.name.name));
    return column ?? refuse(`Table "${tables[0].name.name}" has no mapped column "${name}".${suggest(name, names)}`);
  }

  /** Adds a column to a class's table, for its class or discriminator strategy. It is required unless it says not. */
  classColumn({ type, table, layout }: ClassMapping, name: string, spec: ColumnSpec): Column {
    const options = optionsOf(spec);
    const nullable = layout === 'shared' || (options.nullable ?? false);
    const claim = { label: `${type.name}#${name}`, type, writes: true };
    return this.column(table, this.defaults.identifier(name), { ...options, nullable }, claim);
  }

  /** Adds a column for a field's strategy, named and placed as its `@Column` or the defaults say. */
  fieldColumn(field: FieldMetaData, owner: ClassMapping, spec: ColumnSpec, suffix?: string): Column {
    const given = field.annotations.get('Column');
    const place = placeInEntity(this, owner, field);
    const ending = suffix === undefined ? '' : `_${suffix}`;
    const name = this.name(given?.name && given.name + ending, () => this.defaults.columnName(field) + ending);
    const options = optionsOf(spec);
    return this.column(
      place.table(given?.table),
      name,
      {
        ...options,
        nullable: place.nullable || (options.nullable ?? false),
        definition: given?.columnDefinition ?? options.definition,
      },
      { label: `${field.fullName}#value${ending}`, type: field.entity, field, writes: true },
    );
  }

  /** Adds a table for a field's strategy, named and joined as its `@CollectionTable` or the defaults say. */
  ownedTable<Row extends object>(
    field: FieldMetaData,
    specs: NoInfer<Record<keyof Row & string, ColumnSpec>>,
  ): OwnedTable<Row> {
    // Each table of a hierarchy maps the field anew, and all share this one.
    if (!this.#ownedTables.has(field)) {
      const join = mapOwnedTable(this, field, undefined);
      const columns = Object.entries<ColumnSpec>(specs).map(([name, spec]) => {
        const claim = { label: `${field.fullName}#${name}`, type: field.entity, field, writes: true };
        const options = { nullable: false, ...optionsOf(spec) };
        return [
          name as keyof Row,
          this.column(join.columns[0].table, this.defaults.identifier(name), options, claim),
        ] as const;
      });
      this.#ownedTables.set(field, new OwnedTable<Row>(join, new Map(columns)));
    }
    return this.#ownedTables.get(field) as OwnedTable<Row>;
  }

  /** Adds a column, or joins those that use it already if they can share it. */
  column(table: Table, name: DBIdentifier, options: ColumnOptions, claim: Claim): Column {
    const existing = table.findColumn(name);
    const column = existing ?? table.addColumn(name, options);
    const claims = claimsOn(column);
    if (existing) {
      const other = claims[0]?.field?.fullName ?? `the ${claims[0]?.label.replace(/#.*/, '') ?? 'table'}`;
      if (
        (ALIKE[column.type] ?? column.type) !== (ALIKE[options.type] ?? options.type) ||
        !column.array !== !options.array
      ) {
        refuse(
          `Its column "${name.name}" is also used for ${other}, as '${column.type}' where this is '${options.type}'.`,
        );
      }
      const isNarrower =
        column.type === 'decimal'
          ? column.precision !== options.precision || column.scale !== options.scale
          : (options.length ?? Infinity) > (column.length ?? Infinity);
      if (isNarrower && writesPlainly(claim) && claims.some(writesPlainly))
        refuse(
          `Its column "${name.name}" is also used for ${other}, with another size. Make them alike, or rename one.`,
        );
      const rival = claims.find(
        (each) => writesPlainly(each) && (each.type.isA(claim.type) || claim.type.isA(each.type)),
      );
      if (rival && writesPlainly(claim) && rival.label !== claim.label) {
        refuse(
          `Its column "${name.name}" is also written for ${other}. Rename one, or give one { insertable: false, updatable: false }.`,
        );
      }
      if (options.nullable === false) column.nullable = false;
      column.definition ??= options.definition;
      column.defaultSql ??= options.defaultSql;
    }
    claims.push(claim);
    return column;
  }

  /** A class's version columns: its `@Version` field's, or else its `@VersionColumn`s, or else one by default. */
  versionColumns(mapping: ClassMapping, spec: ColumnSpec): Column[] {
    const { root, versionField } = mapping.type;
    if (versionField) return [...mapping.strategyOf(versionField).value!.columns];
    const { options } = this.defaults;
    const declared = root.annotations.all('VersionColumn');
    return (declared.length > 0 ? declared : [{}]).map((given, index) => {
      const name = this.name(given.name ?? options.versionColumnName, () =>
        this.defaults.surrogateColumnName('version'),
      );
      const own = optionsOf(given.type ?? spec);
      const column = {
        ...own,
        verbatim: own.type === 'timestamp',
        nullable: given.nullable ?? false,
        definition: given.columnDefinition,
      };
      return this.column(this.tableOf(mapping.base, given.table), name, column, {
        label: `version#${index}`,
        type: root,
        writes: true,
      });
    });
  }

  async plugin<T>(kind: string, source: unknown, requires: readonly string[]): Promise<T> {
    const value = typeof source === 'function' ? classOf(source, `@${kind}`) : source;
    return this.plugins.create<T>(kind, value, { requires });
  }

  /** Runs a step for a class or field. A mistake in it is noted, and ends the work on that subject alone. */
  async guard(subject: ClassMetaData | FieldMetaData, step: () => void | Promise<void>): Promise<void> {
    if (this.problems.hasFailed(subject)) return;
    try {
      await step();
    } catch (error) {
      const isUsers = error instanceof ConfigurationError || error instanceof IllegalArgumentError;
      this.problems.fail(subject, isUsers ? new MappingMistake(error.message) : error);
    }
  }
}

/** Relations can share a column with anything, since each write checks that they agree. */
function writesPlainly({ writes, field }: Claim): boolean {
  return writes === true && !field?.relation;
}
