import type { FetchPlan, StoreLock } from '@perdure/kernel';
import type { CheckedQuery } from '@perdure/query';
import type { SqlSession, Statement } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { type EntityFinder, lockVariant } from '../select/entity-finder';
import type { EntitySelect } from '../select/entity-select';
import { PlanCache } from '../select/plan-cache';
import { QueryCompiler } from './compile-query';

/** Runs queries, compiling each shape once. */
export class QueryRunner {
  readonly #selects = new PlanCache<CheckedQuery, EntitySelect>();
  readonly #counts = new WeakMap<CheckedQuery, Statement>();

  constructor(
    private readonly repository: MappingRepository,
    private readonly finder: EntityFinder,
  ) {}

  async run(
    session: SqlSession,
    query: CheckedQuery,
    args: readonly unknown[],
    plan: FetchPlan,
    lock?: StoreLock,
  ): Promise<unknown[]> {
    if (query.result === 'entity') return this.finder.run(session, this.#select(query, plan, lock), args, plan, lock);
    const statement = this.#count(query);
    return (await session.query(statement.text, statement.bind(args))).map(([count]) => Number(count));
  }

  describe(
    query: CheckedQuery,
    args: readonly unknown[],
    plan: FetchPlan,
    lock?: StoreLock,
  ): { sql: string; params: unknown[] } {
    const statement = query.result === 'entity' ? this.#select(query, plan, lock).statement : this.#count(query);
    return { sql: statement.text, params: statement.bind(args) };
  }

  #select(query: CheckedQuery, plan: FetchPlan, lock: StoreLock | undefined): EntitySelect {
    return this.#selects.get(query, plan, lockVariant(lock), () =>
      new QueryCompiler(this.repository, query).entities(plan, lock),
    );
  }

  #count(query: CheckedQuery): Statement {
    let statement = this.#counts.get(query);
    if (!statement) this.#counts.set(query, (statement = new QueryCompiler(this.repository, query).count()));
    return statement;
  }
}
