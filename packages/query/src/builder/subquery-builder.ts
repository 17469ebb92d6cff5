import { type EntityClass, isClass } from '@perdure/metadata';
import type { Condition, ElementOf, Expr, Joined, Many, PathExpr, Rows, Selected, Selection } from './expression-types';
import { withGroupBy, withHaving, withJoin, withProjection, withWhere } from './select-steps';
import { Variable } from './terms/path-term';
import { selectFrom, type SelectParts } from './terms/query-parts';
import { SubqueryTerm } from './terms/subquery-term';
import { requireTerm, TERM } from './terms/term';

/** A query that only stands inside another. Its steps are those of `SelectBuilder`. */
export interface SubqueryBuilder<R, Vars extends unknown[]> extends Rows<R> {
  where(condition: (...variables: Vars) => Condition): SubqueryBuilder<R, Vars>;
  join<C extends object | null>(
    path: (...variables: Vars) => Expr<C>,
    on?: (...variables: [...Vars, Joined<C>]) => Condition,
  ): SubqueryBuilder<R, [...Vars, Joined<C>]>;
  join<E extends object>(
    type: EntityClass<E>,
    on: (...variables: [...Vars, PathExpr<E>]) => Condition,
  ): SubqueryBuilder<R, [...Vars, PathExpr<E>]>;
  leftJoin<C extends object | null>(
    path: (...variables: Vars) => Expr<C>,
    on?: (...variables: [...Vars, Joined<C>]) => Condition,
  ): SubqueryBuilder<R, [...Vars, Joined<C, null>]>;
  leftJoin<E extends object>(
    type: EntityClass<E>,
    on: (...variables: [...Vars, PathExpr<E>]) => Condition,
  ): SubqueryBuilder<R, [...Vars, PathExpr<E | null>]>;
  project<const S extends Selection>(selection: (...variables: Vars) => S): SubqueryBuilder<Selected<S>, Vars>;
  groupBy(keys: (...variables: Vars) => Expr<unknown> | readonly Expr<unknown>[]): SubqueryBuilder<R, Vars>;
  having(condition: (...variables: Vars) => Condition): SubqueryBuilder<R, Vars>;
  distinct(): SubqueryBuilder<R, Vars>;
}

/** Starts a subquery over an entity. It can use the variables of the lambdas around it. */
export function subquery<T extends object>(type: EntityClass<T>): SubqueryBuilder<T, [PathExpr<T>]>;
/** Starts a subquery over the elements of an outer variable's collection. */
export function subquery<C extends Many | null>(
  collection: Expr<C>,
): SubqueryBuilder<ElementOf<NonNullable<C>>, [Joined<C>]>;
export function subquery(from: unknown): object {
  return stepsOn(selectFrom(isClass(from) ? from : requireTerm(from, 'subquery()'), new Variable()));
}

function stepsOn(query: SelectParts): object {
  return {
    get [TERM]() {
      return new SubqueryTerm(query);
    },
    where: (condition: unknown) => stepsOn(withWhere(query, condition)),
    join: (target: unknown, ...on: unknown[]) => stepsOn(withJoin(query, 'inner', target, on)),
    leftJoin: (target: unknown, ...on: unknown[]) => stepsOn(withJoin(query, 'left', target, on)),
    project: (selection: unknown) => stepsOn(withProjection(query, selection)),
    groupBy: (keys: unknown) => stepsOn(withGroupBy(query, keys)),
    having: (condition: unknown) => stepsOn(withHaving(query, condition)),
    distinct: () => stepsOn({ ...query, distinct: true }),
  };
}
