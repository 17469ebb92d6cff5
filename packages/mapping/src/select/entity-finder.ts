import { type FetchPlan, groupBy, type StoreLock } from '@perdure/kernel';
import { type ClassMetaData, type Key, ROW_HEADER_LENGTH, ROW_KEY, ROW_TYPE, type StateRow } from '@perdure/metadata';
import { joinSql, param, type Sql, sql, type SqlSession } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { keyList } from '../model/join';
import type { MappingRepository } from '../model/mapping-repository';
import { type EntitySelect, selectEntities } from './entity-select';
import { type EntitySource, openEntity, type SourceOptions } from './entity-source';
import { PlanCache } from './plan-cache';

export const lockVariant = (lock: StoreLock | undefined): string =>
  lock ? `${lock.exclusive}:${lock.timeout === 0}:${lock.skipLocked}` : '';

/** Reads entities by key, and runs other statements that give entities. */
export class EntityFinder {
  readonly #selects = new PlanCache<ClassMapping, EntitySelect>();

  constructor(private readonly repository: MappingRepository) {}

  find(
    session: SqlSession,
    type: ClassMetaData,
    keys: readonly Key[],
    plan: FetchPlan,
    lock?: StoreLock,
  ): Promise<StateRow[]> {
    const mapping = this.repository.of(type);
    if (lock && mapping.branches.length > 1) return this.#findInBranches(session, mapping, keys, plan, lock);
    return this.run(session, this.#select(mapping, keys, plan, lock, 'any'), keys, plan, lock);
  }

  async run(
    session: SqlSession,
    select: EntitySelect,
    args: readonly unknown[],
    plan: FetchPlan,
    lock?: StoreLock,
  ): Promise<StateRow[]> {
    const { statement } = select;
    const deferred: StateRow[] = [];
    const rows = select.read(await session.query(statement.text, statement.bind(args, session), lock), deferred);
    if (deferred.length === 0) return rows;
    await this.fill(session, deferred, plan);
    return rows.filter((row) => row.length >= ROW_HEADER_LENGTH);
  }

  /** Completes rows that have only a class and a key, with one statement for each class. One that has gone stays so. */
  async fill(session: SqlSession, deferred: readonly StateRow[], plan: FetchPlan): Promise<void> {
    for (const [type, stubs] of groupBy(deferred, (row) => row[ROW_TYPE] as ClassMetaData)) {
      const keys = [...new Set(stubs.map((row) => row[ROW_KEY] as Key))];
      const select = this.#select(this.repository.of(type), keys, plan, undefined, 'exact');
      const rows = new Map((await this.run(session, select, keys, plan)).map((row) => [row[ROW_KEY], row]));
      // Copies, as the kernel edits each row that it is given.
      for (const stub of stubs) stub.push(...(rows.get(stub[ROW_KEY])?.slice(stub.length).map(copyNested) ?? []));
    }
  }

  async #findInBranches(
    session: SqlSession,
    mapping: ClassMapping,
    keys: readonly Key[],
    plan: FetchPlan,
    lock: StoreLock,
  ): Promise<StateRow[]> {
    let rows: StateRow[] = [];
    for (const branch of mapping.branches) {
      rows = rows.concat(await this.run(session, this.#select(branch, keys, plan, lock, 'family'), keys, plan, lock));
    }
    return rows;
  }

  #select(
    mapping: ClassMapping,
    keys: readonly Key[],
    plan: FetchPlan,
    lock: StoreLock | undefined,
    reach: 'any' | 'family' | 'exact',
  ): EntitySelect {
    const single = keys.length === 1;
    const variant = single && !lock && reach === 'any' ? '' : `${single}:${reach}:${lockVariant(lock)}`;
    return this.#selects.get(mapping, plan, variant, () => {
      const options: SourceOptions = { exact: reach === 'exact', ownFamilyOnly: reach === 'family' };
      const source = openEntity(this.repository.select(), mapping, 'from', options);
      source.select.where(single ? hasKey(source) : hasAnyKey(source));
      return selectEntities(source, plan, { lock, mayJoinContainer: reach !== 'exact', rowOnly: reach === 'exact' });
    });
  }
}

/** The statement's arguments are the keys. */
export function hasAnyKey({ select, mapping, keyColumns, column }: EntitySource): Sql {
  return keyList(select.dictionary, mapping.type, keyColumns, column, (keys) => keys as Key[]);
}

function hasKey({ select, mapping, keyColumns, column }: EntitySource): Sql {
  const { identity } = mapping.type;
  const tests = keyColumns.map((each, part) => {
    const encode = select.dictionary.encoder(each);
    const value = param(
      identity.keyIsPart ? (keys) => encode(keys[0]) : (keys) => encode(identity.partsOfKey(keys[0] as Key)[part]),
    );
    return sql`${column(each)} = ${value}`;
  });
  return joinSql(tests, ' AND ');
}

const copyNested = (state: unknown): unknown => (Array.isArray(state) ? state.map(copyNested) : state);
