import { IllegalArgumentError } from '@perdure/config';
import type { EntityClass } from '@perdure/metadata';
import type * as Tree from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import type { Variable } from './path-term';
import { type BulkParts, leftmost, type QueryParts, type ResultParts } from './query-parts';
import type { SelectParts, SetParts, SourceParts } from './query-parts';
import type { Term } from './term';
import type { ParameterTerm } from './value-terms';

/** Turns a query into the tree, with the numbers that its key has. It runs only when no plan is cached. */
export class TreeWriter {
  readonly #keys: KeyWriter;
  readonly #slots: ReadonlyMap<ParameterTerm, number>;
  readonly #visible = new Set<Variable>();

  constructor(keys: KeyWriter) {
    this.#keys = keys;
    this.#slots = new Map(keys.parameters.map((parameter, slot) => [parameter, slot]));
  }

  entityName(type: EntityClass): string {
    return this.#keys.entityName(type);
  }

  parameterName(parameter: ParameterTerm): string {
    return `${this.#slots.get(parameter)! + 1}`;
  }

  variableName(variable: Variable): string {
    if (this.#visible.has(variable)) return `e${this.#keys.numberOf(variable)}`;
    throw new IllegalArgumentError(
      'An expression uses a variable of another query. It can use only those of its own query and of the queries around it.',
    );
  }

  tree(term: Term): Tree.Expression {
    return (this.#keys.replaced?.get(term) ?? term).tree(this);
  }

  trees(terms: readonly Term[]): Tree.Expression[] {
    return terms.map((term) => this.tree(term));
  }

  statement(query: QueryParts): Tree.QueryStatement {
    return query.kind === 'select' || query.kind === 'set' ? this.query(query) : this.#bulk(query);
  }

  query(query: ResultParts, aliased = false): Tree.ResultQuery {
    return query.kind === 'select' ? this.#select(query, aliased) : this.#set(query, aliased);
  }

  #select(query: SelectParts, aliased: boolean): Tree.SelectQuery {
    const { distinct, projection, where, groupBy, having, orderBy } = query;
    const sources = query.sources.map((source) => this.#declare(source));
    const select: Tree.SelectQuery = {
      kind: 'select',
      distinct,
      items: this.trees(projection?.items ?? []).map((value, index) =>
        aliased ? { value, alias: `c${index}` } : { value },
      ),
      sources,
      where: where && this.tree(where),
      groupBy: groupBy.length > 0 ? this.trees(groupBy) : undefined,
      having: having && this.tree(having),
      orderBy: orderBy.map(({ term, descending, nulls }) => ({ value: this.tree(term), descending, nulls })),
    };
    for (const { variable } of query.sources) this.#visible.delete(variable);
    return select;
  }

  #set(query: SetParts, aliased: boolean): Tree.SetQuery {
    const { operator, all, orderBy } = query;
    const [left, right] = [this.query(query.left, aliased || orderBy.length > 0), this.query(query.right)];
    if (orderBy.length === 0) return { kind: 'set', operator, all, left, right };
    const first = leftmost(query);
    for (const { variable } of first.sources) this.#visible.add(variable);
    const ordering = orderBy.map(({ term, descending, nulls }): Tree.Ordering => {
      const index = first.projection ? first.projection.items.indexOf(term) : -1;
      return { value: index < 0 ? this.tree(term) : { kind: 'path', names: [`c${index}`] }, descending, nulls };
    });
    for (const { variable } of first.sources) this.#visible.delete(variable);
    return { kind: 'set', operator, all, left, right, orderBy: ordering };
  }

  #bulk(query: BulkParts): Tree.UpdateQuery | Tree.DeleteQuery {
    const target = this.#declare(query.target) as Tree.RangeSource;
    const where = query.where && this.tree(query.where);
    if (query.kind === 'delete') return { kind: 'delete', target, where };
    const assignments = query.assignments.map(([path, value]) => ({
      path: this.tree(path) as Tree.Path,
      value: this.tree(value),
    }));
    return { kind: 'update', target, assignments, where };
  }

  #declare({ from, variable, join, on }: SourceParts): Tree.Source {
    if (this.#visible.has(variable)) {
      throw new IllegalArgumentError(
        'A subquery continues the same select() as a query around it, so their variables cannot be told apart. Start it with a select() or subquery() of its own.',
      );
    }
    const origin =
      typeof from === 'function'
        ? ({ kind: 'range', entity: this.entityName(from), join } as const)
        : ({ kind: 'join', path: this.tree(from), join: join ?? 'inner' } as const);
    this.#visible.add(variable);
    return { ...origin, variable: this.variableName(variable), on: on && this.tree(on) };
  }
}
