import { InvalidValueError } from '@perdure/config';
import type { RelatedKeys } from '@perdure/kernel';
import {
  type ClassMetaData,
  type FetchMode,
  type FieldMetaData,
  refuse,
  ROW_KEY,
  type StateRow,
} from '@perdure/metadata';
import type { Column, Table } from '@perdure/sql';
import type { ClassStrategy, DiscriminatorStrategy, FieldStrategy, VersionStrategy } from './strategies';

/** A table in which an entity has one row, under its id. */
export interface EntityTable {
  readonly table: Table;
  /** One for each part of the id. */
  keyColumns: Column[];
  /** The row may be missing. */
  readonly optional: boolean;
  /** The to-one relation whose join table this is. */
  readonly link?: FieldMetaData;
}

/** How one entity class lies in tables. */
export class ClassMapping {
  strategy!: ClassStrategy;
  /** `own` also repeats inherited fields; `none` is an abstract class whose subclasses each have their own table. */
  layout: 'own' | 'shared' | 'joined' | 'none' = 'none';
  /** The topmost class that shares this one's first table. Classes with one base are a *family*. */
  base: ClassMapping = this;
  /** Every table in which an instance of exactly this class has a row; the base's comes first. */
  tables: EntityTable[] = [];
  /** Where the class's own fields go unless they name a secondary table. */
  primary!: EntityTable;
  readonly subclasses: ClassMapping[] = [];
  readonly fields = new Map<FieldMetaData, FieldStrategy>();
  /** Set on a base whose rows can be of several classes. */
  discriminator: DiscriminatorStrategy | undefined;
  version: VersionStrategy | undefined;
  versionColumns: readonly Column[] = [];
  subclassFetchMode: FetchMode = 'JOIN';
  /** The fields that the database may set, and that are therefore read again after a write. */
  readonly readBack = { insert: [] as FieldMetaData[], update: [] as FieldMetaData[] };

  #strategiesBySlot: FieldStrategy[] | undefined = undefined;

  constructor(
    readonly type: ClassMetaData,
    readonly superclass: ClassMapping | undefined,
  ) {
    superclass?.subclasses.push(this);
  }

  get table(): Table {
    return this.primary.table;
  }

  /** For use once fields are mapped. */
  get strategiesBySlot(): readonly FieldStrategy[] {
    if (this.#strategiesBySlot) return this.#strategiesBySlot;
    const strategies: FieldStrategy[] = [];
    for (const [{ slot }, strategy] of this.fields) strategies[slot] = strategy;
    return (this.#strategiesBySlot = strategies);
  }

  /** The tables that fields can name: all but join tables. */
  get ownTables(): Table[] {
    return this.tables.flatMap(({ table, link }) => (link ? [] : [table]));
  }

  get hierarchy(): ClassMapping[] {
    return [this, ...this.subclasses.flatMap((subclass) => subclass.hierarchy)];
  }

  /** This class if it has a table, and every subclass that starts a family: where its instances can be. */
  get branches(): ClassMapping[] {
    return this.hierarchy.filter((each) => (each === this ? each.layout !== 'none' : each.layout === 'own'));
  }

  /** The class that stands for this one's columns: itself, or without a table, its first subclass that has one. */
  get stored(): ClassMapping {
    return this.layout === 'none'
      ? (this.branches[0] ?? refuse(`${this.type.name} is abstract, and has no stored subclass.`))
      : this;
  }

  /** Some rows of its table do not count as entities, so a key that points there does not show that there is one. */
  get hidesRows(): boolean {
    return [...this.lineage, ...this.hierarchy].some(
      ({ strategy, tables, lineage }) =>
        strategy.condition !== undefined ||
        tables.some((each) => !each.optional && !lineage.some(({ primary }) => primary === each)),
    );
  }

  /** This class and those above it, topmost first. */
  get lineage(): ClassMapping[] {
    return [...(this.superclass?.lineage ?? []), this];
  }

  /** All of the class's fields, inherited ones too, go in this table. */
  useOwnTable(table: Table): void {
    this.layout = 'own';
    this.tables = [(this.primary = { table, keyColumns: [], optional: false })];
  }

  useSuperclassTable(): void {
    this.primary = this.#extend('shared').primary;
  }

  /** The fields that the class declares go in this table, joined to its superclass's by the id. */
  useJoinedTable(table: Table): void {
    this.#extend('joined');
    this.tables.push((this.primary = { table, keyColumns: [], optional: false }));
  }

  /** The strategy of a field of this class or one of its subclasses. */
  strategyOf(field: FieldMetaData): FieldStrategy {
    return this.fields.get(field) ?? this.hierarchy.find((each) => each.fields.has(field))!.fields.get(field)!;
  }

  /** The column of a field that lies in one; with dots, of an embedded field. For use once fields are mapped. */
  columnOf(path: string): Column {
    const columns = this.strategyOf(this.type.getField(path)).value?.columns ?? [];
    return columns.length === 1 ? columns[0] : refuse(`${this.type.name}.${path} does not lie in one column.`);
  }

  /** What a column of this class's tables holds for an entity in this state; `undefined` if no loaded field tells. */
  columnValue(column: Column, row: StateRow, related: RelatedKeys): unknown {
    for (const { keyColumns } of this.tables) {
      const part = keyColumns.indexOf(column);
      if (part >= 0 && row[ROW_KEY] !== undefined) return this.type.identity.partsOfKey(row[ROW_KEY] as string)[part];
    }
    let found: unknown;
    const sink = { set: (each: Column, value: unknown): void => void (each === column && (found ??= value)) };
    for (const [{ slot }, { value }] of this.fields) {
      if (row[slot] === undefined || !value?.columns.includes(column)) continue;
      try {
        value.write(row[slot], sink, related);
      } catch (error) {
        // A stored relation's target may have changed since, so that it no longer tells the column's value.
        if (!(value.join && error instanceof InvalidValueError)) throw error;
      }
    }
    return found;
  }

  #extend(layout: 'shared' | 'joined'): ClassMapping {
    const { superclass } = this;
    if (!superclass || superclass.layout === 'none')
      refuse('It has no superclass with a table to share or join. Give it a table of its own.');
    this.layout = layout;
    this.base = superclass.base;
    this.tables = [...superclass.tables];
    return superclass;
  }
}
