import { describeValue, InvalidValueError } from '@perdure/config';
import { type Column, joinSql, type Select, type Sql, sql, type Table } from '@perdure/sql';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import { claimsOn } from '../model/mapping-repository';
import { addSource, type EntitySource, type SourceKind, type SourceOptions } from './entity-source';
import type { ColumnOf } from './read-scope';
import { filtersOf } from './statements';

/** Entities that share their first table. Their other tables are joined as their columns are asked for. */
export class FamilySource implements EntitySource {
  readonly classes: readonly ClassMapping[];
  readonly keyColumns: readonly Column[];
  readonly #family: readonly ClassMapping[];
  readonly #tables: ReadonlyMap<Table, EntityTable>;
  readonly #aliases = new Map<Table, string>();
  readonly #anchor: EntityTable;

  constructor(
    readonly select: Select,
    readonly mapping: ClassMapping,
    private readonly kind: SourceKind,
    { anchor, on, exact }: SourceOptions,
  ) {
    this.#family = exact ? [mapping] : mapping.hierarchy.filter((each) => each.base === mapping.base);
    this.classes = this.#family.filter((each) => !each.type.abstract);
    const relatives = mapping.base.hierarchy.filter((each) => each.base === mapping.base);
    this.#tables = new Map(relatives.flatMap(({ tables }) => tables.map((each) => [each.table, each])));
    this.#anchor = mapping.tables.find(({ table }) => table === anchor) ?? mapping.primary;
    this.keyColumns = this.#anchor.keyColumns;
    addSource(select, this.#anchor.table, kind, (alias) => {
      this.#aliases.set(this.#anchor.table, alias);
      // In an ON clause, a table that is joined later is out of reach.
      const column = kind === 'from' ? this.column : this.#lookUp;
      const conditions = [...(on ? [on(column)] : []), ...(exact ? [] : this.#restrictions(column))];
      return conditions.length > 1 ? sql`(${joinSql(conditions, ') AND (')})` : conditions[0];
    });
  }

  readonly column: ColumnOf = (given) => {
    const column = this.#counterpart(given);
    return `${this.#aliasOf(column.table)}.${column.sql}`;
  };

  get lockAliases(): string[] {
    return this.mapping.tables.filter(({ optional }) => !optional).map(({ table }) => this.#aliasOf(table));
  }

  classIndex(): string {
    const { discriminator } = this.mapping.base;
    const [only] = this.#family;
    if (!discriminator || this.#family.length === 1)
      return `CASE WHEN ${this.column(this.keyColumns[0])} IS NOT NULL THEN ${only.type.index} END`;
    const cases = this.classes.map(
      (each) => `WHEN ${this.#literal(discriminator.valueFor(each))} THEN ${each.type.index}`,
    );
    if (cases.length === 0) return 'CAST(NULL AS INTEGER)';
    return `CASE ${discriminator.expression(this.column, this.#family)} ${cases.join(' ')} END`;
  }

  readClass(): (raw: readonly unknown[]) => ClassMapping {
    const { mapping } = this;
    const { discriminator } = mapping.base;
    // A subclass's rows were picked by their discriminator already; a base class's can hold any value.
    if (!discriminator || (this.#family.length === 1 && mapping.base.hierarchy.length > 1)) return () => mapping;
    const at = this.select.column(discriminator.expression(this.column, this.#family));
    const byValue = new Map(this.classes.map((each) => [String(discriminator.valueFor(each)), each]));
    return (raw) =>
      byValue.get(String(raw[at])) ?? byValue.get(String(raw[at]).trimEnd()) ?? unknownClass(mapping, raw[at]);
  }

  readonly #lookUp: ColumnOf = (given) => {
    const column = this.#counterpart(given);
    if (this.#aliases.has(column.table)) return this.column(column);
    const alias = this.select.nextAlias();
    return `(SELECT ${alias}.${column.sql} FROM ${column.table.sql} ${alias} WHERE ${this.#sameEntity(this.#tables.get(column.table)!, alias)})`;
  };

  /** An inherited join names the columns of its declaring class, which a table-per-class subclass has copies of. */
  #counterpart(column: Column): Column {
    if (this.#tables.has(column.table)) return column;
    const labels = claimsOn(column).map(({ label }) => label);
    const part = this.keyColumns.findIndex((_, each) => labels.includes(`key#${each}`));
    if (part >= 0) return this.keyColumns[part];
    const own = [...this.#tables.keys()].flatMap(({ columns }) => columns);
    return own.find((each) => claimsOn(each).some(({ label }) => labels.includes(label)))!;
  }

  /** What keeps out the rows of other classes, and those that filters hide. */
  #restrictions(column: ColumnOf): Sql[] {
    const { mapping, select } = this;
    const filtersOn = (each: ClassMapping): string[] =>
      filtersOf(select)?.conditionsOn(each, each === mapping, select, column) ?? [];
    const lineage = mapping.lineage.filter(({ base }) => base === mapping.base);
    const conditions = [...lineage.flatMap((each) => this.#conditionsOf(each, column)), ...filtersOn(mapping)];
    if (this.#anchor !== mapping.primary) conditions.push(`${column(mapping.primary.keyColumns[0])} IS NOT NULL`);
    if (mapping.layout === 'shared') conditions.push(this.#isA(mapping, column));
    // What hides a subclass's rows from its own queries hides them from its superclasses' too.
    for (const subclass of this.#family.slice(1)) {
      const own = [...this.#conditionsOf(subclass, column), ...filtersOn(subclass)];
      if (own.length > 0)
        conditions.push(sql`CASE WHEN ${this.#isA(subclass, column)} THEN (${joinSql(own, ') AND (')}) ELSE TRUE END`);
    }
    return conditions.map((condition) => sql`${condition}`);
  }

  /** What one class adds to its superclass's conditions: its strategy's, and a row in each inner-joined table. */
  #conditionsOf({ strategy, tables, primary, superclass }: ClassMapping, column: ColumnOf): (Sql | string)[] {
    const required = tables.filter(
      (each) => !each.optional && each !== primary && each !== this.#anchor && !superclass?.tables.includes(each),
    );
    return [
      ...[strategy.condition?.(column) ?? []].flat(),
      ...required.map(({ keyColumns }) => `${column(keyColumns[0])} IS NOT NULL`),
    ];
  }

  #isA({ type, base }: ClassMapping, column: ColumnOf): string {
    const discriminator = base.discriminator!;
    const values = this.classes
      .filter((each) => each.type.isA(type))
      .map((each) => this.#literal(discriminator.valueFor(each)));
    return values.length > 0 ? `${discriminator.expression(column, this.#family)} IN (${values.join(', ')})` : 'FALSE';
  }

  #aliasOf(table: Table): string {
    let alias = this.#aliases.get(table);
    if (alias === undefined) {
      const joined = this.#tables.get(table)!;
      const certain = this.kind !== 'left' && !joined.optional && this.mapping.tables.includes(joined);
      alias = this.select.join(certain ? 'inner' : 'left', table, (each) => this.#sameEntity(joined, each));
      this.#aliases.set(table, alias);
    }
    return alias;
  }

  #sameEntity({ keyColumns }: EntityTable, alias: string): string {
    return keyColumns
      .map((column, part) => `${alias}.${column.sql} = ${this.column(this.keyColumns[part])}`)
      .join(' AND ');
  }

  #literal(value: string | number): string {
    return typeof value === 'number' ? String(value) : this.select.dictionary.textLiteral(value);
  }
}

export function unknownClass({ type }: ClassMapping, value: unknown): never {
  throw new InvalidValueError(
    `A stored ${type.name} has the discriminator ${describeValue(value)}, which no concrete class of this unit has. ` +
      'List its class in "entities", or correct the row.',
    { entity: type.name },
  );
}
