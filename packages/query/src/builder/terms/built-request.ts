import type { Metamodel } from '@perdure/metadata';
import type { QueryRequest, QueryShape } from '../../execution/query-executor';
import type { QueryOptions } from '../../execution/query-options';
import { checkDepth } from '../../syntax/limits';
import type { QueryStatement } from '../../tree/query-tree';
import { KeyWriter } from './key-writer';
import type { QueryParts } from './query-parts';
import { TreeWriter } from './tree-writer';

/** What a builder holds besides its query. */
export interface Settings {
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly options: QueryOptions;
}

export const NO_SETTINGS: Settings = { limit: undefined, offset: undefined, options: Object.freeze({}) };

class BuiltShape implements QueryShape {
  readonly key: string;
  readonly navigation = 'left';
  readonly #query: QueryParts;
  readonly #writer: KeyWriter;

  constructor(query: QueryParts, writer: KeyWriter) {
    this.key = writer.statement(query);
    this.#query = query;
    this.#writer = writer;
  }

  get parameters(): readonly string[] {
    return this.#writer.parameters.map((_, slot) => `${slot + 1}`);
  }

  statement(): QueryStatement {
    const statement = new TreeWriter(this.#writer).statement(this.#query);
    // Terms have checked their own depth.
    checkDepth(statement, undefined, Infinity);
    return statement;
  }
}

export function requestFor(
  metamodel: Metamodel,
  query: QueryParts,
  { limit, offset, options }: Settings,
  most?: number,
): QueryRequest {
  const writer = new KeyWriter(metamodel);
  return {
    shape: new BuiltShape(query, writer),
    values: writer.parameters.map(({ value }) => value),
    limit: most === undefined ? limit : Math.min(most, limit ?? most),
    offset,
    options,
  };
}
