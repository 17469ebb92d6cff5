import type { EntityChange, FilterCatalog, StoreLayout, StoreManager, WriteReach } from '@perdure/kernel';
import { ClassMetaData, type FieldMetaData } from '@perdure/metadata';
import type { Column, SqlSession, Table } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { MappingRepository } from '../model/mapping-repository';
import { RelationValue } from '../model/relation-value';
import type { FieldStrategy } from '../model/strategies';
import { ColumnFieldStrategy } from '../strategies/column-field-strategy';
import { ContainerTableStrategy, InverseTableStrategy } from '../strategies/container-table-strategy';
import {
  ClassNameDiscriminatorStrategy,
  SubclassJoinDiscriminatorStrategy,
  ValueMapDiscriminatorStrategy,
} from '../strategies/discriminator-strategies';
import { InverseKeyStrategy } from '../strategies/inverse-key-strategy';
import { LinkTableStrategy } from '../strategies/link-table-strategy';
import { SharedKeyStrategy } from '../strategies/shared-key-strategy';
import { StreamFieldStrategy } from '../strategies/stream-field-strategy';

/** Any other strategy, even a subclass of one of these, may read and write whatever it likes. */
const KNOWN = new Set<unknown>([
  ColumnFieldStrategy,
  ContainerTableStrategy,
  InverseTableStrategy,
  InverseKeyStrategy,
  LinkTableStrategy,
  SharedKeyStrategy,
  StreamFieldStrategy,
  ClassNameDiscriminatorStrategy,
  SubclassJoinDiscriminatorStrategy,
  ValueMapDiscriminatorStrategy,
]);

const isKnown = (strategy: object): boolean => KNOWN.has(strategy.constructor);
const nameOf = (table: Table): string => table.sql.toLowerCase();
const namesOf = (tables: Iterable<Table>): string[] => [...new Set(Array.from(tables, nameOf))];

interface Link {
  readonly columns: readonly Column[];
  readonly targetColumns: readonly Column[];
}

/** Works out from the mappings which tables reads depend on, and which a write can reach. It errs towards more. */
export class SqlLayout implements StoreLayout {
  readonly #rowTables = new Map<ClassMetaData, Table[]>();
  readonly #links: readonly Link[];
  readonly #patterns: (readonly [name: string, pattern: RegExp])[];

  constructor(
    private readonly repository: MappingRepository,
    private readonly filters: FilterCatalog,
  ) {
    const { mappings, references, group } = repository;
    for (const { type, superclass, hierarchy } of mappings) {
      if (!superclass)
        this.#rowTables.set(type, [...new Set(hierarchy.flatMap(({ tables }) => tables.map(({ table }) => table)))]);
    }
    this.#links = [...references, ...group.tables.flatMap((table) => table.foreignKeys)].filter(
      (link) => link.columns.length > 0 && !this.#joinsOwnRows(link),
    );
    this.#patterns = namesOf(group.tables).map((name) => [
      name,
      new RegExp(`(?<!\\w)${name.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')}(?!\\w)`, 'i'),
    ]);
  }

  tablesOf(root: ClassMetaData): string[] {
    const stored = this.#fieldsOf(root).filter(([field]) => !field.mappedBy && !field.relation);
    const joins = [...this.repository.containerTables].filter(([, field]) => field.entity.root === root);
    return namesOf([
      ...this.#rowsOf(root),
      ...stored.flatMap(([, strategy]) => containerTables(strategy)),
      ...joins.map(([table]) => table),
    ]);
  }

  describe(root: ClassMetaData): string {
    const columns = this.#fieldsOf(root).map(
      ([, { value, container }]) => (value ?? container?.element)?.columns ?? [],
    );
    return JSON.stringify(columns.map((each) => each.map(({ sql, type }) => [sql, type])));
  }

  rowReads(root: ClassMetaData): string[] | undefined {
    // A stream's state is a handle on what was stored when it was read.
    if (this.#isOpaque(root) || this.#fieldsOf(root).some(([field]) => field.stream)) return undefined;
    return this.#reads(this.#joinedBy(root), []);
  }

  isPerSchema(root: ClassMetaData): boolean {
    return this.filters.schemaPrefix !== undefined && this.#rowsOf(root).some(({ name }) => name.schema === undefined);
  }

  filteredBy(subject: ClassMetaData | FieldMetaData): ClassMetaData[] {
    const roots =
      subject instanceof ClassMetaData
        ? [subject, ...this.#joinedBy(subject)]
        : [subject.entity.root, ...targetsOf(subject)];
    return [...new Set(roots)].filter((root) => this.filters.dependenceOf(root));
  }

  /** The classes whose rows must be read to tell what a root class's to-one relations refer to. */
  #joinedBy(root: ClassMetaData): ClassMetaData[] {
    const joined: ClassMetaData[] = [];
    for (const [field, strategy] of this.#fieldsOf(root)) {
      if (!field.reference) continue;
      const target = field.value.target!;
      const isInRow =
        strategy instanceof ColumnFieldStrategy &&
        strategy.value instanceof RelationValue &&
        strategy.value.keyInRow &&
        !target.hierarchy.slice(1).some((subclass) => subclass.construct);
      if (!isInRow) joined.push(target.root);
    }
    return joined;
  }

  fieldReads(field: FieldMetaData): string[] | undefined {
    const { root } = field.entity;
    if (this.#isOpaque(root)) return undefined;
    const strategies = this.#strategiesOf(field);
    const readsOwner = strategies.some(({ container }) => !container?.ownerJoin.byKey);
    return this.#reads([...targetsOf(field), ...(readsOwner ? [root] : [])], strategies.flatMap(containerTables));
  }

  statementReads(sql: string): string[] {
    return this.#patterns.filter(([, pattern]) => pattern.test(sql)).map(([name]) => name);
  }

  reachOfRow(root: ClassMetaData, kind: EntityChange['kind']): WriteReach | undefined {
    const writesFreely =
      this.repository.of(root).hierarchy.some(({ strategy }) => strategy.write !== undefined) ||
      this.#fieldsOf(root).some(([, strategy]) => !isKnown(strategy));
    if (writesFreely) return undefined;
    const own = this.#rowsOf(root);
    const cascaded = kind === 'insert' ? [] : this.#cascadeFrom(own, kind);
    return {
      tables: namesOf([...own, ...cascaded]),
      roots: [...this.#rootsIn(own).filter((other) => other !== root), ...this.#rootsIn(cascaded)],
    };
  }

  reachOfField(field: FieldMetaData): WriteReach {
    const written = this.#strategiesOf(field)
      .filter(({ container }) => !field.mappedBy || container?.position || container?.key)
      .flatMap(containerTables);
    // Rows of a container's own table are deleted, while an element's row is only updated.
    const shared = written.filter((table) => !this.repository.containerTables.has(table));
    const own = written.filter((table) => !shared.includes(table));
    const tables = [...written, ...this.#cascadeFrom(shared, 'update'), ...this.#cascadeFrom(own, 'delete')];
    return { tables: namesOf(tables), roots: this.#rootsIn(tables) };
  }

  preferLatest({ handle }: StoreManager): void {
    (handle as SqlSession).usePrimary();
  }

  readsLatest({ handle }: StoreManager): boolean {
    const { hasStreams, inTransaction, readReplica } = handle as SqlSession;
    // An open cursor can hold its connection to an older snapshot, and a transaction can hold it to a replica.
    return !hasStreams && !(inTransaction && readReplica);
  }

  #reads(roots: readonly ClassMetaData[], tables: readonly Table[]): string[] | undefined {
    if (roots.some((root) => this.#isOpaque(root))) return undefined;
    return namesOf([...tables, ...roots.flatMap((root) => this.#rowsOf(root))]);
  }

  /** A condition may depend on the time, the tenant or another table. */
  #isOpaque(root: ClassMetaData): boolean {
    const isOpaque = ({ strategy, discriminator, fields }: ClassMapping): boolean =>
      strategy.condition !== undefined ||
      (discriminator !== undefined && !isKnown(discriminator)) ||
      ![...fields.values()].every(isKnown);
    const isPartlyShared = this.isPerSchema(root) && this.#rowsOf(root).some(({ name }) => name.schema);
    return (
      isPartlyShared ||
      this.filters.dependenceOf(root) === 'anything' ||
      this.repository.of(root).hierarchy.some(isOpaque)
    );
  }

  /** The database may have actions that the mappings do not declare, so every reference counts as cascading. */
  #cascadeFrom(start: readonly Table[], kind: 'update' | 'delete'): Table[] {
    const pointsAt = (link: Link, table: Table): boolean => link.targetColumns[0]?.table === table;
    const canChange = ({ targetColumns }: Link): boolean =>
      kind === 'delete' || !targetColumns.every((column) => this.#isKeyColumn(column));
    const first = this.#links.filter((link) => start.some((table) => pointsAt(link, table)) && canChange(link));
    const reached = new Set(first.map(({ columns }) => columns[0].table));
    for (const table of reached) {
      for (const root of this.#rootsIn([table])) for (const each of this.#rowsOf(root)) reached.add(each);
      for (const link of this.#links) if (pointsAt(link, table)) reached.add(link.columns[0].table);
    }
    return [...reached];
  }

  #isKeyColumn({ table, index }: Column): boolean {
    return table.primaryKey.some((column) => column.index === index);
  }

  /** A subclass's or secondary table's key, which leads to another row of the same entity. */
  #joinsOwnRows({ columns, targetColumns }: Link): boolean {
    return this.repository.mappings.some(({ tables }) => {
      const keyed = (by: readonly Column[]) =>
        tables.find(
          ({ keyColumns }) => keyColumns.length === by.length && keyColumns.every((column, at) => column === by[at]),
        );
      const [from, to] = [keyed(columns), keyed(targetColumns)];
      return from !== undefined && to !== undefined && from !== to;
    });
  }

  #rowsOf(root: ClassMetaData): Table[] {
    return this.#rowTables.get(root)!;
  }

  #rootsIn(tables: readonly Table[]): ClassMetaData[] {
    const names = namesOf(tables);
    return [...this.#rowTables]
      .filter(([, own]) => own.some((table) => names.includes(nameOf(table))))
      .map(([root]) => root);
  }

  #fieldsOf(root: ClassMetaData): [FieldMetaData, FieldStrategy][] {
    return this.repository.of(root).hierarchy.flatMap(({ fields }) => [...fields]);
  }

  /** Several where subclasses repeat the field in tables of their own. */
  #strategiesOf(field: FieldMetaData): FieldStrategy[] {
    return this.repository.of(field.entity).hierarchy.flatMap(({ fields }) => fields.get(field) ?? []);
  }
}

function containerTables({ container }: FieldStrategy): Table[] {
  if (!container) return [];
  const { ownerJoin, position, key } = container;
  return [...ownerJoin.columns, ...(position ? [position.column] : []), ...(key?.columns ?? [])].map(
    ({ table }) => table,
  );
}

/** The root classes that a field leads to, also through embeddables. */
function targetsOf(field: FieldMetaData): ClassMetaData[] {
  return [field.value, field.key].flatMap((value) => {
    if (value?.kind === 'entity') return [value.target!.root];
    return value?.kind === 'embedded' ? value.target!.fields.flatMap(targetsOf) : [];
  });
}
