import type { QueryRun } from '@perdure/kernel';
import { ROW_HEADER_LENGTH, type StateRow } from '@perdure/metadata';
import type { CheckedBulk, CheckedQuery, QuerySql } from '@perdure/query';
import type { SqlSession } from '@perdure/sql';
import type { Flusher } from '../flush/flusher';
import type { MappingRepository } from '../model/mapping-repository';
import { type EntityFinder, lockVariant } from '../select/entity-finder';
import { PlanCache } from '../select/plan-cache';
import type { SessionStatement } from '../select/statements';
import { affectedSelects, changeOf, EXCLUSIVE, ROW_KEYS } from './bulk-by-rows';
import { bulkStatement } from './bulk-statement';
import { countResults, type ResultSelect, selectResults } from './result-select';

type BulkPlan = { readonly statement: SessionStatement } | { readonly selects: readonly ResultSelect[] };

/** Runs queries, compiling each once for each way in which it is run. */
export class QueryRunner {
  readonly #selects = new PlanCache<CheckedQuery, ResultSelect>();
  readonly #counts = {
    whole: new WeakMap<CheckedQuery, SessionStatement>(),
    limited: new WeakMap<CheckedQuery, SessionStatement>(),
  };
  readonly #bulks = new WeakMap<CheckedBulk, BulkPlan>();

  constructor(
    private readonly repository: MappingRepository,
    private readonly finder: EntityFinder,
    private readonly flusher: Flusher,
  ) {}

  async list(session: SqlSession, query: CheckedQuery, run: QueryRun): Promise<unknown[]> {
    const select = this.#select(query, run, false);
    const { statement } = select;
    return this.#read(
      session,
      select,
      await session.query(statement.text, statement.bind(argumentsOf(run), session), run.lock, run.control),
      run,
    );
  }

  async *stream(session: SqlSession, query: CheckedQuery, run: QueryRun, batchSize: number): AsyncGenerator<unknown[]> {
    const select = this.#select(query, run, true);
    const { statement } = select;
    for await (const raws of session.stream(statement.text, statement.bind(argumentsOf(run), session), {
      batchSize,
      lock: run.lock,
      control: run.control,
    })) {
      yield await this.#read(session, select, raws, run);
    }
  }

  async count(session: SqlSession, query: CheckedQuery, run: QueryRun): Promise<number> {
    const { limit, offset = 0 } = run;
    const statements = limit === undefined ? this.#counts.whole : this.#counts.limited;
    let statement = statements.get(query);
    if (!statement) statements.set(query, (statement = countResults(this.repository, query, limit !== undefined)));
    const args = limit === undefined ? run.args : [...run.args, offset + limit];
    return Number((await session.query(statement.text, statement.bind(args, session), undefined, run.control))[0][0]);
  }

  /** In the open transaction. */
  async change(session: SqlSession, query: CheckedBulk, run: QueryRun): Promise<number> {
    const plan = this.#bulk(query, run);
    if ('statement' in plan)
      return (await session.execute(plan.statement.text, plan.statement.bind(run.args, session), false, run.control))
        .count;
    let results: unknown[] = [];
    for (const select of plan.selects) {
      const raws = await session.query(
        select.statement.text,
        select.statement.bind(run.args, session),
        EXCLUSIVE,
        run.control,
      );
      results = results.concat(await this.#read(session, select, raws, run));
    }
    await this.flusher.flush(
      session,
      results.map((result) => changeOf(this.repository, query, result)),
      ROW_KEYS,
    );
    return results.length;
  }

  /** For a bulk statement that takes several, the first. */
  describe(session: SqlSession, query: CheckedQuery | CheckedBulk, run: QueryRun): QuerySql {
    const plan = query.kind === 'query' ? this.#select(query, run, false) : this.#bulk(query, run);
    const { statement } = 'statement' in plan ? plan : plan.selects[0];
    return { sql: statement.text, params: statement.bind(argumentsOf(run), session) };
  }

  #read(
    session: SqlSession,
    select: ResultSelect,
    raws: readonly unknown[][],
    run: QueryRun,
  ): unknown[] | Promise<unknown[]> {
    const deferred: StateRow[] = [];
    const results = select.read(raws, deferred);
    if (deferred.length === 0) return results;
    // An entity that was deleted between the two statements takes its row of the result with it.
    const stubs = new Set<unknown>(deferred);
    const isGone = (item: unknown): boolean => stubs.has(item) && (item as StateRow).length < ROW_HEADER_LENGTH;
    const isWhole = (result: unknown): boolean =>
      run.plans.length === 1 ? !isGone(result) : !(result as unknown[]).some(isGone);
    return this.finder.fill(session, deferred, run.plan).then(() => results.filter(isWhole));
  }

  #select(query: CheckedQuery, { plan, plans, lock, limit, offset }: QueryRun, streamed: boolean): ResultSelect {
    const [limited, skips] = [limit !== undefined, offset !== undefined];
    const variant = limited || skips || streamed || lock ? `${limited}${skips}${streamed}${lockVariant(lock)}` : '';
    return this.#selects.get(query, plan, variant, () =>
      selectResults(this.repository, query, { plans, lock, limited, skips, streamed }),
    );
  }

  #bulk(query: CheckedBulk, run: QueryRun): BulkPlan {
    let plan = this.#bulks.get(query);
    if (!plan) {
      const statement = bulkStatement(this.repository, query);
      this.#bulks.set(
        query,
        (plan = statement ? { statement } : { selects: affectedSelects(this.repository, query, run) }),
      );
    }
    return plan;
  }
}

const argumentsOf = ({ args, limit, offset }: QueryRun): readonly unknown[] =>
  limit === undefined && offset === undefined ? args : [...args, limit, offset];
