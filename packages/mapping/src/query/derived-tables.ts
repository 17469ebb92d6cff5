import type { QueryType } from '@perdure/query';
import { type ColumnType, type ExpressionWriter, plainText, sql, type Sql } from '@perdure/sql';
import type { ColumnOf } from '../select/read-scope';
import { EmbeddedRef, EntityRef, openByKey, type Place, type QueryTerm, termsOf, type Value } from './references';

/** A select that another reads from. Its columns are named `c0`, `c1`…; an item may take several. */
export interface DerivedRows {
  readonly sql: Sql;
  /** The items as they are inside, which tells what they are outside. */
  readonly items: readonly Value[];
  readonly terms: readonly (readonly QueryTerm[])[];
}

/** A term that can be selected: a bare value must say its type. */
export function selectable(writer: ExpressionWriter, term: QueryTerm): QueryTerm {
  return term.origin === 'value' ? converted(writer, term, term.type) : term;
}

/** Types that a database may store in several spellings of one value. */
const RESPELLED = ['decimal', 'timestamp', 'date', 'time', 'boolean'];

/** A term whose equal values are the same to `DISTINCT`, `GROUP BY` and set operations. */
export function canonical(writer: ExpressionWriter, term: QueryTerm): QueryTerm {
  const { type, scale, array } = term.type;
  const respelled = term.origin === 'column' && !array && RESPELLED.includes(type);
  return respelled ? converted(writer, term, { type, scale }) : selectable(writer, term);
}

/** A column that sorts by value as it is stays bare: PostgreSQL lets a subquery use only bare columns of a group. */
export function groupKey(writer: ExpressionWriter, term: QueryTerm): QueryTerm {
  const text = term.origin === 'column' ? plainText(term.sql) : undefined;
  return text !== undefined && text === plainText(writer.sortKey(term)) ? term : canonical(writer, term);
}

export function converted(writer: ExpressionWriter, term: QueryTerm, type: ColumnType): QueryTerm {
  return { ...term, sql: writer.typed(term, type), type, origin: 'computed' };
}

/** The items of derived rows, as the select that reads them under `alias` sees them. */
export function readDerived(
  place: Place,
  alias: string,
  { items, terms }: DerivedRows,
  types: readonly QueryType[],
): Value[] {
  let position = 0;
  return items.map((item, index): Value => {
    const names = terms[index].map(() => `${alias}.c${position++}`);
    const outside = terms[index].map((term, at): QueryTerm => ({ ...term, sql: sql`${names[at]}` }));
    const type = types[index];
    if (type.kind === 'entity') {
      const mapping = place.repository.of(type.type);
      const nullable = outside.some((term) => term.nullable);
      // An inner join where it is safe, as only that can be locked.
      const open = openByKey(mapping, outside);
      return new EntityRef({ ...place, nullable }, mapping, {
        keys: outside,
        open: (select, kind) => open(select, kind === 'left' && !nullable ? 'inner' : kind),
      });
    }
    if (!(item instanceof EmbeddedRef)) return outside;
    const { columns, row } = item;
    const column: ColumnOf = (each) => names[columns.indexOf(each)];
    return new EmbeddedRef(
      { ...place, nullable: row.nullable, column, storageOf: (field) => row.storageOf(field) },
      item.type,
    );
  });
}

export const widthOf = (terms: readonly (readonly QueryTerm[])[]): number => terms.flat().length;
export const flatten = (items: readonly Value[]): (readonly QueryTerm[])[] => items.map(termsOf);
