import type { Construction, Expression, Ordering, ResultQuery, SelectQuery, SetQuery } from '../tree/query-tree';
import type { Checked, CheckedOrdering, CheckedRows, CheckedSelect, QueryType, ResultShape } from './checked-query';
import { keyOf } from './expression-keys';
import { checkCondition, checkLoosely, checkValue, sideOf } from './expressions';
import { checkGrouped, Determinants } from './grouping';
import { exists, findNode, junction, selectOf, settle } from './nodes';
import { commonType, describeType, nameOf } from './query-types';
import { type Checking, Scope } from './scope';
import { type FetchJoin, Sources } from './sources';
import { capitalize } from './unify';

export interface CheckedResults {
  readonly select: CheckedSelect;
  readonly result: ResultShape;
  readonly fetches: Map<number, string[]>;
  /** The leftmost select's own scope and items, in whose terms a set operation is ordered. */
  readonly scope: Scope;
  readonly written: readonly Checked[];
}

export function checkResults(checking: Checking, query: ResultQuery, outer: Scope | undefined): CheckedResults {
  return query.kind === 'set'
    ? checkSet(checking, query, outer)
    : new SelectCheck(new Scope(checking, outer), query).run();
}

const hasAggregate = (node: Checked): Checked | undefined => findNode(node, ({ op }) => op === 'aggregate');

class SelectCheck {
  readonly #sources: Sources;
  readonly #items: Checked[] = [];

  constructor(
    private readonly scope: Scope,
    private readonly query: SelectQuery,
  ) {
    this.#sources = new Sources(scope);
  }

  run(): CheckedResults {
    const { scope, query } = this;
    const sources = this.#sources;
    const items = this.#items;
    for (const source of query.sources) sources.add(source);
    const aliases = new Map<string, Checked>();
    const parts = query.items.map(({ value, alias }) => {
      const shape = this.#shape(value);
      if (alias !== undefined && typeof shape === 'number') aliases.set(alias.toLowerCase(), items[shape]);
      return shape;
    });
    if (parts.length === 0) parts.push(items.push(sources.first!) - 1);

    const conditions = [...sources.conditions, ...(query.where ? [checkCondition(scope, query.where)] : [])];
    const groups = query.groupBy?.map((each) => this.#groupKey(each, aliases)) ?? [];
    const having = query.having && checkCondition(scope, query.having);
    for (const each of [...conditions, ...groups, ...sources.variables.flatMap(({ on }) => on ?? [])]) {
      const aggregate = hasAggregate(each);
      if (aggregate)
        throw scope.checking.error('An aggregate can stand only in SELECT, HAVING and ORDER BY.', aggregate.at);
    }
    scope.aliases = aliases;
    const orderBy = checkOrderings(scope, query.orderBy);

    const fetches = this.#fetchPaths();
    const fetchesRows = this.#dropFetchJoins(conditions);
    const results = [...items, ...(having ? [having] : []), ...orderBy.map(({ value }) => value)];
    const grouped = groups.length > 0 || having !== undefined || results.some(hasAggregate);
    const determinants = this.#determinants(groups);
    if (grouped) checkGrouped(scope.checking, determinants, results);
    const select = selectOf(sources.variables, items, {
      // A fetched collection's rows would repeat their parent.
      distinct: (query.distinct || fetchesRows) && !this.#isDistinctAlready(),
      where: conditions.length > 0 ? junction('and', conditions) : undefined,
      groupBy: grouped ? [...groups, ...determinants.implied.values()] : undefined,
      having,
      orderBy,
    });
    const result = parts.length === 1 ? parts[0] : { kind: 'tuple' as const, parts };
    return { select: this.#wrapped(select), result, fetches, scope, written: items };
  }

  #shape(value: Expression | Construction): ResultShape {
    const { scope } = this;
    const add = (node: Checked): number => this.#items.push(node) - 1;
    if (value.kind === 'new')
      return {
        kind: 'new',
        className: value.className,
        parts: value.args.map((arg) => this.#shape(arg)),
        at: value.at,
      };
    if (value.kind === 'call' && value.name === 'entry' && value.args.length === 1) {
      const variable = checkValue(scope, value.args[0]);
      return { kind: 'entry', parts: [add(sideOf(scope, variable, 'key', value.at)), add(variable)] };
    }
    const node = checkValue(scope, value);
    return add(node.op === 'field' && node.type.kind === 'container' ? this.#sources.joinElements(node) : node);
  }

  #groupKey(given: Expression, aliases: ReadonlyMap<string, Checked>): Checked {
    const alias =
      given.kind === 'path' && !given.of && given.names.length === 1
        ? aliases.get(given.names[0].toLowerCase())
        : undefined;
    const node =
      alias && !this.scope.lookUp((given as { names: readonly string[] }).names[0])
        ? alias
        : checkValue(this.scope, given);
    if (node.type.kind === 'container')
      throw this.scope.checking.error(`Rows cannot be grouped by ${describeType(node.type)}.`, given.at);
    return node;
  }

  #determinants(expressions: readonly Checked[]): Determinants {
    return new Determinants(expressions, ({ variable }) => this.#sources.variables.includes(variable));
  }

  #fetchPaths(): Map<number, string[]> {
    const paths = new Map<number, string[]>();
    const positions = new Map(this.#items.map((item, index) => [keyOf(item), index] as const).reverse());
    for (const { owner, field, at } of this.#sources.fetches) {
      const names = [field.name];
      let node: Checked | undefined = owner;
      while (node && !(node.type.kind === 'entity' && positions.has(keyOf(node)))) {
        const step: { owner: Checked; field: FetchJoin['field'] } | undefined =
          node.op === 'field'
            ? { owner: node.args[0], field: node.field }
            : node.op === 'variable' && node.variable.origin.kind === 'field'
              ? node.variable.origin
              : undefined;
        if (step) names.unshift(step.field.name);
        node = step?.owner ?? (node.op === 'treat' ? node.args[0] : undefined);
      }
      if (!node || this.scope.outer)
        throw this.scope.checking.error(
          `JOIN FETCH loads ${field.fullName} for an entity that the query does not return. Use a plain JOIN.`,
          at,
        );
      const index = positions.get(keyOf(node))!;
      paths.set(index, [...(paths.get(index) ?? []), names.join('.')]);
    }
    return paths;
  }

  /** Fetching has statements of its own, so a join stays only if the query uses it. Says whether a collection's did. */
  #dropFetchJoins(conditions: Checked[]): boolean {
    const { variables, fetches } = this.#sources;
    const tests = new Map<Checked, Checked[]>();
    let keepsRows = false;
    for (const { variable, node, field, owner } of fetches.toReversed()) {
      const isOwner = variables.some(
        ({ origin }) =>
          origin.kind === 'field' &&
          findNode(origin.owner, (each) => each.op === 'variable' && each.variable === variable),
      );
      const required = [...tests].filter(([each]) =>
        findNode(each, (part) => part.op === 'variable' && part.variable === variable),
      );
      if (isOwner || this.scope.used.has(node) || (variable.join === 'left' && required.length > 0)) {
        keepsRows ||= field.container !== undefined;
        continue;
      }
      variables.splice(variables.indexOf(variable), 1);
      for (const [each] of required) tests.delete(each);
      if (variable.join === 'left') continue;
      const where =
        required.length > 0
          ? junction(
              'and',
              required.flatMap(([, each]) => each),
            )
          : undefined;
      tests.set(owner, [...(tests.get(owner) ?? []), exists(selectOf([variable], [], { where }))]);
    }
    conditions.push(...[...tests.values()].flat());
    return keepsRows;
  }

  /** One range with nothing that repeats its rows, and that range selected. */
  #isDistinctAlready(): boolean {
    const [root, ...joined] = this.#sources.variables;
    const repeats = joined.some(({ origin }) => origin.kind !== 'field' || origin.field.container);
    return (
      root?.origin.kind === 'range' &&
      !repeats &&
      this.#items.some((item) => item.op === 'variable' && item.variable === root)
    );
  }

  /** Makes rows distinct or grouped by their keys alone, and leaves reading whole entities, and sorting, to an outer select. */
  #wrapped(select: CheckedSelect): CheckedSelect {
    const { checking } = this.scope;
    const { items, orderBy, distinct, groupBy } = select;
    const hasObjects = items.some(({ type }) => type.kind === 'entity' || type.kind === 'embedded');
    if (
      this.scope.outer
        ? orderBy.length === 0 || !distinct
        : !((hasObjects && (distinct || groupBy)) || (distinct && orderBy.length > 0))
    )
      return select;
    const determinants = this.#determinants(items);
    for (const { value } of distinct ? orderBy : []) {
      const loose = determinants.findUndetermined(value, false);
      if (loose)
        throw checking.error(
          `Distinct results cannot be ordered by ${describeType(loose.type)}, of which one result may have several.`,
          loose.at ?? value.at,
        );
    }
    const inner = { ...select, items: [...items, ...orderBy.map(({ value }) => value)], orderBy: [] };
    const { variable, columns } = derive(
      checking,
      inner,
      inner.items.map(({ type }) => type),
    );
    return selectOf([variable], columns.slice(0, items.length), {
      orderBy: orderBy.map((each, index) => ({ ...each, value: columns[items.length + index] })),
    });
  }
}

function derive(
  checking: Checking,
  rows: CheckedRows,
  types: readonly QueryType[],
): { variable: CheckedSelect['variables'][0]; columns: Checked[] } {
  const variable = checking.variable({ kind: 'derived', rows }, 'inner');
  return { variable, columns: types.map((type, index) => ({ op: 'column', variable, index, type, args: [] })) };
}

function checkOrderings(scope: Scope, orderings: readonly Ordering[] = []): CheckedOrdering[] {
  return orderings.map(({ value: given, descending, nulls }) => {
    const loose = checkLoosely(scope, given);
    const value = settle(loose);
    if (value.type.kind === 'container' || (nameOf(value.type) === 'json' && value.op !== 'document')) {
      throw scope.checking.error(`${capitalize(describeType(value.type))} has no order.`, given.at);
    }
    return { value, descending, nulls };
  });
}

function checkSet(checking: Checking, query: SetQuery, outer: Scope | undefined): CheckedResults {
  const [left, right] = [query.left, query.right].map((each) => checkResults(checking, each, outer));
  const [a, b] = [left.select.items, right.select.items];
  const label = query.operator.toUpperCase();
  if (a.length !== b.length)
    throw checking.error(
      `The two sides of ${label} select ${a.length} and ${b.length} items.`,
      query.right.at ?? query.at,
    );
  const isNullLiteral = (node: Checked): boolean => node.op === 'constant' && node.state === null;
  const types = a.map((item, index) => {
    const type = isNullLiteral(item)
      ? b[index].type
      : isNullLiteral(b[index])
        ? item.type
        : commonType(item.type, b[index].type);
    if (type) return type;
    throw checking.error(
      `${label} cannot combine ${describeType(item.type)} with ${describeType(b[index].type)}.`,
      b[index].at ?? query.at,
    );
  });
  const rows: CheckedRows = {
    kind: 'set',
    operator: query.operator,
    all: query.all,
    left: left.select,
    right: right.select,
    types,
  };
  const { variable, columns } = derive(checking, rows, types);

  const byKey = new Map(left.written.map((item, index) => [keyOf(item), columns[index]]));
  const rewrite = (node: Checked): Checked => {
    const isRowOfLeft = node.op === 'variable' || node.op === 'aggregate' || 'select' in node;
    if (isRowOfLeft && !byKey.has(keyOf(node)))
      throw checking.error(`The result of ${label} can be ordered only by what it selects.`, node.at ?? query.at);
    return byKey.get(keyOf(node)) ?? { ...node, args: node.args.map(rewrite) };
  };
  const orderBy = checkOrderings(left.scope, query.orderBy).map((each) => ({ ...each, value: rewrite(each.value) }));
  const fetches = new Map(left.fetches);
  for (const [index, paths] of right.fetches) fetches.set(index, [...(fetches.get(index) ?? []), ...paths]);
  return { ...left, fetches, select: selectOf([variable], columns, { orderBy }) };
}
