import type { EntityClass, Metamodel } from '@perdure/metadata';
import type { Variable } from './path-term';
import type { QueryParts, SelectParts, SortKey, SourceParts } from './query-parts';
import { quoted, type Term } from './term';
import type { ParameterTerm } from './value-terms';

/** Writes a query's cache key, and numbers its parameters and variables as it meets them. It runs on every execution. */
export class KeyWriter {
  readonly parameters: ParameterTerm[] = [];
  readonly variables: Variable[] = [];
  /** What each repeat of a grouped or distinct expression was replaced with. */
  replaced: Map<Term, Term> | undefined;
  /**
   * PostgreSQL accepts `price * $1` beside `GROUP BY price * $2` only if the parameters are the same one. So the
   * expressions that others must match stand in for any that equal them.
   */
  #anchors: Term[] | undefined;

  constructor(readonly metamodel: Metamodel) {}

  entityName(type: EntityClass): string {
    return this.metamodel.entity(type).name;
  }

  slotOf(parameter: ParameterTerm): number {
    if (this.parameters[parameter.slot] !== parameter) parameter.slot = this.parameters.push(parameter) - 1;
    return parameter.slot;
  }

  numberOf(variable: Variable): number {
    const number = this.variables.indexOf(variable);
    return number < 0 ? this.variables.push(variable) - 1 : number;
  }

  key(term: Term | undefined): string {
    if (term === undefined) return '';
    const anchor = this.#anchors?.find((each) => each.equals(term)) ?? term;
    if (anchor !== term) (this.replaced ??= new Map()).set(term, anchor);
    return anchor.key(this);
  }

  keys(terms: readonly Term[]): string {
    let keys = '';
    for (const term of terms) keys += `${this.key(term)},`;
    return keys;
  }

  /** The key of a whole statement. */
  statement(query: QueryParts): string {
    const key = this.query(query);
    if (!this.#anchors) return key;
    // Again, now that all anchors are known: a term must be replaced everywhere or nowhere.
    this.parameters.length = 0;
    return this.query(query);
  }

  query(query: QueryParts): string {
    if (query.kind === 'select') return this.#select(query);
    if (query.kind === 'set') {
      const { operator, all, left, right, orderBy } = query;
      return `{${this.query(left)}${operator}${all ? '*' : ''}${this.query(right)}${this.#order(orderBy)}}`;
    }
    return `${query.kind}{${this.#source(query.target)}${this.keys(query.assignments.flat())};${this.key(query.where)}}`;
  }

  #select({ distinct, projection, sources, where, groupBy, having, orderBy }: SelectParts): string {
    if (groupBy.length > 0) this.#anchor(groupBy);
    if (distinct && projection) this.#anchor(projection.items);
    let key = distinct ? '{distinct' : '{';
    for (const source of sources) key += this.#source(source);
    if (projection) key += `;select ${this.keys(projection.items)}`;
    if (where) key += `;where ${this.key(where)}`;
    if (groupBy.length > 0) key += `;group ${this.keys(groupBy)}`;
    if (having) key += `;having ${this.key(having)}`;
    return `${key}${this.#order(orderBy)}}`;
  }

  #anchor(terms: readonly Term[]): void {
    this.#anchors ??= [];
    // A lone parameter anchors nothing, or values that are equal by chance would have to share a type.
    for (const term of terms) if (term.depth > 1 && !this.#anchors.includes(term)) this.#anchors.push(term);
  }

  #source({ from, variable, join, on }: SourceParts): string {
    const head = `[${this.numberOf(variable)} ${typeof from === 'function' ? quoted(this.entityName(from)) : this.key(from)}`;
    return join ? `${head} ${join} ${this.key(on)}]` : `${head}]`;
  }

  #order(orderBy: readonly SortKey[]): string {
    let key = '';
    for (const { term, descending, nulls = '' } of orderBy)
      key += `;${descending ? 'desc' : 'asc'}${nulls} ${this.key(term)}`;
    return key;
  }
}
