import type { Select, Sql, SqlSession } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { RowFilters } from './row-filters';

/** A statement whose values may depend on the manager that runs it, as those of its filters do. */
export interface SessionStatement {
  readonly text: string;
  bind(args: readonly unknown[], session: SqlSession): unknown[];
}

/** The filters that hold in a select. */
export function filtersOf({ context }: Select): RowFilters | undefined {
  return (context ?? undefined) as RowFilters | undefined;
}

export function isFiltered(select: Select, { type }: ClassMapping): boolean {
  return filtersOf(select)?.set.hides(type) ?? false;
}

/** Renders a select, or other SQL that was made of it. */
export function statementOf(select: Select, text: Sql = select.toSql()): SessionStatement {
  return (filtersOf(select) ?? select.dictionary).render(text);
}
