import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { AroundQuery, NativeExecution, NativeStore } from '@perdure/kernel';
import type { Metamodel, Problems } from '@perdure/metadata';
import {
  nativeCatalogOf,
  type NativeSyntax,
  type QueryOptions,
  type QuerySql,
  type RoutineKind,
  type RoutineParameter,
} from '@perdure/query';
import type { DBDictionary, NativeDialect, ResultColumn, SqlSession, StatementControl } from '@perdure/sql';
import { LRUCache } from 'lru-cache';
import type { MappingRepository } from '../model/mapping-repository';
import type { EntityFinder } from '../select/entity-finder';
import { bindNative } from './bind-native';
import { aliasesOf } from './entity-columns';
import { NativeRows } from './native-rows';
import { type ParsedNative, parseNative } from './parse-native';

const MAX_STATEMENTS = 500;
const MAX_CHARACTERS = 1_000_000;

/** Reads a unit's named native queries and result mappings, and reports what is wrong with them. */
export function checkNativeQueries(metamodel: Metamodel, repository: MappingRepository, problems: Problems): void {
  nativeCatalogOf(metamodel, problems, {
    parse: (text) => parseNative(repository.group.dictionary.native, text),
    checkResult({ entities }) {
      // A class that failed to map has no columns to check against.
      const mapped = entities.filter(
        ({ type }) =>
          !type.hierarchy.some((each) => [each, ...each.slots].some((subject) => problems.hasFailed(subject))),
      );
      for (const item of mapped) aliasesOf(repository.of(item.type), item);
    },
  });
}

/** What a factory's managers share to run native SQL. */
export class NativeQueries implements NativeSyntax {
  readonly dictionary: DBDictionary;
  readonly #parsed = new LRUCache<string, ParsedNative>({
    max: MAX_STATEMENTS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (_, text) => text.length,
  });

  constructor(
    private readonly repository: MappingRepository,
    private readonly finder: EntityFinder,
  ) {
    this.dictionary = repository.group.dictionary;
  }

  on(session: SqlSession): NativeStore {
    return new SessionNativeStore(this, session);
  }

  parse(text: string): ParsedNative {
    let parsed = this.#parsed.get(text);
    if (!parsed) this.#parsed.set(text, (parsed = parseNative(this.dictionary.native, text)));
    return parsed;
  }

  requireRoutines(name: string): NonNullable<NativeDialect['routines']> {
    const { routines } = this.dictionary.native;
    if (routines) return routines;
    throw new IllegalStateError(
      `${name} cannot be called, because ${this.dictionary.name} has no stored functions or procedures. Use createNativeQuery.`,
    );
  }

  routineCall(name: string, kind: RoutineKind, parameters: readonly RoutineParameter[]): ParsedNative {
    const args = parameters.map(({ name, takesValue }, index) => ({
      name,
      value: takesValue ? `?${index + 1}` : undefined,
    }));
    const parsed = this.parse(this.requireRoutines(name).call(name, kind, args));
    return {
      ...parsed,
      roles: parsed.roles.map(() => 'array'),
      mayWrite: true,
      deletes: false,
      standsAlone: false,
      isSelect: false,
    };
  }

  rows(execution: NativeExecution, columns: readonly ResultColumn[]): NativeRows {
    return new NativeRows(this.repository, this.finder, execution, columns);
  }
}

class SessionNativeStore implements NativeStore {
  constructor(
    readonly syntax: NativeQueries,
    private readonly session: SqlSession,
  ) {}

  client(around: AroundQuery): unknown {
    return this.session.knex(around);
  }

  async routineKind(name: string, options: QueryOptions): Promise<RoutineKind> {
    const kinds = await this.syntax.requireRoutines(name).kindsOf(this.session, name, controlOf(options));
    if (kinds.length === 1) return kinds[0];
    throw new IllegalArgumentError(
      kinds.length === 0
        ? `The database has no function or procedure named ${name}. Check its schema, and quote a name that has capitals.`
        : `Both a function and a procedure are named ${name}. Say which with setKind.`,
    );
  }

  async read(execution: NativeExecution, most: number | undefined): Promise<unknown[][]> {
    const { statement, options } = execution.request;
    const { sql, params } = this.describe(execution);
    const { rows, columns = [] } = await this.session.describe(sql, params, statement.mayWrite, controlOf(options));
    if (columns.length === 0 && rows.length === 0) return [];
    return this.syntax.rows(execution, columns).read(this.session, most === undefined ? rows : rows.slice(0, most));
  }

  async count(execution: NativeExecution): Promise<number> {
    const { sql, params } = this.describe(execution);
    const text = `SELECT count(*) FROM (${sql}) perdure_counted`;
    return Number((await this.session.query(text, params, undefined, controlOf(execution.request.options)))[0][0]);
  }

  stream(execution: NativeExecution, batchSize: number): AsyncIterableIterator<unknown[][]> {
    const { session, syntax } = this;
    const { sql, params } = this.describe(execution);
    let columns: readonly ResultColumn[] | undefined;
    const onColumns = (described: readonly ResultColumn[]): void => void (columns ??= described);
    const batches = session.stream(sql, params, {
      batchSize,
      control: controlOf(execution.request.options),
      onColumns,
    });
    return (async function* () {
      let rows: NativeRows | undefined;
      for await (const batch of batches) yield await (rows ??= syntax.rows(execution, columns!)).read(session, batch);
      // A missing column is a mistake even when no row shows it.
      if (!rows && columns) syntax.rows(execution, columns);
    })();
  }

  async update(execution: NativeExecution): Promise<number> {
    const { sql, params } = this.describe(execution);
    return (await this.session.describe(sql, params, true, controlOf(execution.request.options))).count;
  }

  describe(execution: NativeExecution): QuerySql {
    return bindNative(this.syntax.dictionary, execution);
  }

  explain(execution: NativeExecution): Promise<string> {
    const { sql, params } = this.describe(execution);
    return this.session.explain(sql, params, controlOf(execution.request.options));
  }
}

function controlOf({ queryTimeout: timeout, signal }: QueryOptions): StatementControl | undefined {
  return timeout || signal ? { timeout, signal } : undefined;
}
