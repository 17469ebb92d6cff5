import { describeValue, IllegalArgumentError, IllegalStateError, isPlainObject } from '@perdure/config';
import { isClass } from '@perdure/metadata';
import { projectionOf } from './projection';
import { junction } from './terms/operation-term';
import { dottedPath, Variable } from './terms/path-term';
import { type SelectParts, SortKey } from './terms/query-parts';
import { requireTerm, type Term, termOf } from './terms/term';

export function applyLambda(user: string, lambda: unknown, variables: readonly unknown[]): unknown {
  if (typeof lambda === 'function' && !isClass(lambda))
    return (lambda as (...args: unknown[]) => unknown)(...variables);
  throw new IllegalArgumentError(`${user} takes a function of the query's variables, not ${describeValue(lambda)}.`);
}

/** Calls a lambda with the query's variables: the selected entity, then each join. */
export function evaluate(user: string, lambda: unknown, { sources }: SelectParts): unknown {
  return applyLambda(
    user,
    lambda,
    sources.map(({ variable }) => variable.proxy),
  );
}

export function withCondition(query: SelectParts, condition: Term): SelectParts {
  return { ...query, where: query.where ? junction('and', [query.where, condition]) : condition };
}

export function withWhere(query: SelectParts, lambda: unknown): SelectParts {
  return withCondition(query, requireTerm(evaluate('where()', lambda, query), 'where()'));
}

export function withJoin(
  query: SelectParts,
  join: 'inner' | 'left',
  target: unknown,
  condition: unknown[],
): SelectParts {
  const user = join === 'left' ? 'leftJoin()' : 'join()';
  const from = isClass(target) ? target : requireTerm(evaluate(user, target, query), user);
  const source = { from, variable: new Variable(), join };
  const joined = { ...query, sources: [...query.sources, source] };
  if (condition.length === 0 && !isClass(target)) return joined;
  const on = requireTerm(evaluate(`The condition of ${user}`, condition[0], joined), user);
  return { ...query, sources: [...query.sources, { ...source, on }] };
}

export function withProjection(query: SelectParts, lambda: unknown): SelectParts {
  return { ...query, projection: projectionOf(evaluate('project()', lambda, query)) };
}

export function withGroupBy(query: SelectParts, lambda: unknown): SelectParts {
  const keys = listOf(evaluate('groupBy()', lambda, query)).map((key) => requireTerm(key, 'groupBy()'));
  return { ...query, groupBy: [...query.groupBy, ...keys] };
}

export function withHaving(query: SelectParts, lambda: unknown): SelectParts {
  const condition = requireTerm(evaluate('having()', lambda, query), 'having()');
  return { ...query, having: query.having ? junction('and', [query.having, condition]) : condition };
}

/** What a lambda of `orderBy` gave. */
export function sortKeysOf(given: unknown): SortKey[] {
  return listOf(given).map((key) => (key instanceof SortKey ? key : new SortKey(requireTerm(key, 'orderBy()'), false)));
}

/** A path and a direction, or an object of them. */
export function namedSortKeys(root: Term, first: unknown, direction: unknown): SortKey[] {
  const given = isPlainObject(first) ? Object.entries(first) : [[first, direction]];
  return given.map(([path, each]) => {
    if (typeof path !== 'string' || typeof each !== 'string' || !/^(asc|desc)$/i.test(each)) {
      throw new IllegalArgumentError(
        `orderBy takes a field and 'ASC' or 'DESC', not ${describeValue(path)} and ${describeValue(each)}.`,
      );
    }
    return new SortKey(dottedPath(root, path), each.toUpperCase() === 'DESC');
  });
}

/** Refuses the first of the steps that the query has, for a use that cannot honour them. */
export function refuseSteps(use: string, steps: Readonly<Record<string, unknown>>, remedy = ''): void {
  const step = Object.keys(steps).find((name) => steps[name]);
  if (step) throw new IllegalStateError(`${use} cannot have ${step}.${remedy && ` ${remedy}`}`);
}

function listOf(given: unknown): unknown[] {
  return !termOf(given) && Array.isArray(given) ? Array.from(given) : [given];
}
