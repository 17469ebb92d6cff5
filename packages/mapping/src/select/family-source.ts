import { describeValue, InvalidValueError } from '@perdure/config';
import { type Column, joinSql, type Select, type Sql, sql, type Table } from '@perdure/sql';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import { addSource, type EntitySource, type SourceKind, type SourceOptions } from './entity-source';
import type { ColumnOf } from './read-scope';

/** Entities that share their first table. Their other tables are joined as their columns are asked for. */
export class FamilySource implements EntitySource {
  readonly classes: readonly ClassMapping[];
  readonly keyColumns: readonly Column[];
  readonly #family: readonly ClassMapping[];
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

  readonly column: ColumnOf = (column) => `${this.#aliasOf(column.table)}.${column.sql}`;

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

  readonly #lookUp: ColumnOf = (column) => {
    if (this.#aliases.has(column.table)) return this.column(column);
    const alias = this.select.nextAlias();
    return `(SELECT ${alias}.${column.sql} FROM ${column.table.sql} ${alias} WHERE ${this.#sameEntity(this.#tableOf(column.table), alias)})`;
  };

  /** What keeps the rows of other classes out. */
  #restrictions(column: ColumnOf): Sql[] {
    const { mapping } = this;
    const conditions = mapping.lineage.flatMap(({ strategy }) => strategy.condition?.(column) ?? []);
    if (this.#anchor !== mapping.primary) conditions.push(`${column(mapping.primary.keyColumns[0])} IS NOT NULL`);
    if (mapping.layout === 'shared') {
      const discriminator = mapping.base.discriminator!;
      const values = this.classes.map((each) => this.#literal(discriminator.valueFor(each)));
      conditions.push(
        values.length > 0 ? `${discriminator.expression(column, this.#family)} IN (${values.join(', ')})` : 'FALSE',
      );
    }
    for (const each of mapping.tables) {
      const isSecondary = !mapping.lineage.some(({ primary }) => primary === each);
      if (isSecondary && !each.optional && each !== this.#anchor)
        conditions.push(`${column(each.keyColumns[0])} IS NOT NULL`);
    }
    return conditions.map((condition) => sql`${condition}`);
  }

  #aliasOf(table: Table): string {
    let alias = this.#aliases.get(table);
    if (alias === undefined) {
      const joined = this.#tableOf(table);
      const certain = this.kind !== 'left' && !joined.optional && this.mapping.tables.includes(joined);
      alias = this.select.join(certain ? 'inner' : 'left', table, (each) => this.#sameEntity(joined, each));
      this.#aliases.set(table, alias);
    }
    return alias;
  }

  #tableOf(table: Table): EntityTable {
    return this.mapping.base.hierarchy.flatMap(({ tables }) => tables).find((each) => each.table === table)!;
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
