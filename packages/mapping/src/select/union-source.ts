import { type Column, joinSql, Select, sql } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { type Claim, claimsOn } from '../model/mapping-repository';
import { addSource, type EntitySource, type SourceKind, type SourceOptions } from './entity-source';
import { FamilySource, unknownClass } from './family-source';
import type { ColumnOf } from './read-scope';

/** Entities of several families, as one `UNION ALL` in which the columns that hold the same field line up. */
export class UnionSource implements EntitySource {
  readonly classes: readonly ClassMapping[];
  readonly keyColumns: readonly Column[];
  readonly lockAliases = undefined;
  readonly #labels: readonly string[];
  #alias = '';

  constructor(
    readonly select: Select,
    readonly mapping: ClassMapping,
    kind: SourceKind,
    { on }: SourceOptions,
  ) {
    const families = mapping.branches.map(
      (branch) => new FamilySource(new Select(select.dictionary, select), branch, 'from', {}),
    );
    const columns = families.map((family) => this.#columnsByLabel(family));
    const specimens = new Map(columns.flatMap((each) => [...each]));
    this.classes = families.flatMap((family) => family.classes);
    this.keyColumns = mapping.stored.tables[0].keyColumns;
    this.#labels = [...specimens.keys()];

    const branches = families.map((family, index) => {
      family.select.column(`${family.classIndex()} AS class`);
      [...specimens].forEach(([label, specimen], position) => {
        const own = columns[index].get(label);
        // A bare NULL would be typed as text by PostgreSQL, and cost the column its affinity on SQLite.
        const value = own ? family.column(own) : `(SELECT ${specimen.sql} FROM ${specimen.table.sql} WHERE FALSE)`;
        family.select.column(`${value} AS c${position}`);
      });
      return family.select.toSql();
    });
    addSource(select, sql`${joinSql(branches, ' UNION ALL ')}`, kind, (alias) => {
      this.#alias = alias;
      return on?.(this.column);
    });
  }

  readonly column: ColumnOf = (column) => {
    const claims = claimsOn(column).filter(({ label }) => this.#labels.includes(label));
    // A joined table's key column has a label of its own too, which the other families lack.
    const common =
      claims.find(({ label }) => label.startsWith('key#')) ?? claims.find(({ type }) => this.mapping.type.isA(type));
    const labels = new Set((common ? [common] : claims).map(({ label }) => label));
    const columns = [...labels].map((label) => `${this.#alias}.c${this.#labels.indexOf(label)}`);
    // Sibling classes can share a column that their own subclasses keep apart.
    return columns.length === 1 ? columns[0] : `COALESCE(${columns.join(', ')})`;
  };

  classIndex(): string {
    return `${this.#alias}.class`;
  }

  readClass(): (raw: readonly unknown[]) => ClassMapping {
    const at = this.select.column(this.classIndex());
    const byIndex = new Map(this.classes.map((each) => [String(each.type.index), each]));
    return (raw) => byIndex.get(String(raw[at])) ?? unknownClass(this.mapping, 'of an unknown class');
  }

  #columnsByLabel({ classes }: FamilySource): Map<string, Column> {
    const concerns = (claim: Claim): boolean => classes.some(({ type }) => type.isA(claim.type));
    const tables = new Set(classes.flatMap((each) => each.tables));
    const byLabel = new Map<string, Column>();
    for (const column of [...tables].flatMap(({ table }) => table.columns)) {
      for (const claim of claimsOn(column))
        if (concerns(claim) && !byLabel.has(claim.label)) byLabel.set(claim.label, column);
    }
    return byLabel;
  }
}
