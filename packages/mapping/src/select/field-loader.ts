import { type Entries, type FetchPlan, groupBy } from '@perdure/kernel';
import {
  type ClassMetaData,
  type FieldMetaData,
  type Key,
  locateError,
  ROW_KEY,
  ROW_TYPE,
  type StateRow,
} from '@perdure/metadata';
import type { Select, SqlSession } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { ContainerMapping, ContainerRows } from '../model/container-mapping';
import { keyReader } from '../model/join';
import type { MappingRepository } from '../model/mapping-repository';
import type { RelationValue } from '../model/relation-value';
import { detectsOrphans, entryReader } from './container-reader';
import { type EntityFinder, hasAnyKey } from './entity-finder';
import { openEntity } from './entity-source';
import { sortBy } from './operands';
import { PlanCache } from './plan-cache';
import { asFunction, type Read, ReadScope } from './read-scope';
import { type SessionStatement, statementOf } from './statements';

interface FieldSelect {
  readonly statement: SessionStatement;
  read(raws: readonly unknown[][], deferred: StateRow[]): Map<Key, unknown>;
}

/** Reads one field for many owners in one statement. */
export class FieldLoader {
  readonly #selects = new PlanCache<FieldMetaData, FieldSelect>();

  constructor(
    private readonly repository: MappingRepository,
    private readonly finder: EntityFinder,
  ) {}

  async load(
    session: SqlSession,
    field: FieldMetaData,
    owners: readonly StateRow[],
    plan: FetchPlan,
  ): Promise<Map<Key, unknown>> {
    const mapping = this.repository.of(field.entity);
    if (mapping.strategyOf(field).load) return this.#loadByStrategy(session, field, owners, plan);
    const select = this.#selects.get(field, plan, '', () => this.#build(mapping, field, plan));
    const { statement } = select;
    const deferred: StateRow[] = [];
    const keys = owners.map((row) => row[ROW_KEY]);
    const raws = await session.query(statement.text, statement.bind(keys, session));
    const states = select.read(raws, deferred);
    if (deferred.length > 0) await this.finder.fill(session, deferred, plan);
    return states;
  }

  async #loadByStrategy(
    session: SqlSession,
    field: FieldMetaData,
    all: readonly StateRow[],
    plan: FetchPlan,
  ): Promise<Map<Key, unknown>> {
    const states = new Map<Key, unknown>();
    for (const [strategy, owners] of groupBy(all, (row) =>
      this.repository.of(row[ROW_TYPE] as ClassMetaData).strategyOf(field),
    )) {
      for (const [key, state] of await strategy.load!({ session, field, owners, plan })) states.set(key, state);
    }
    return states;
  }

  #build(mapping: ClassMapping, field: FieldMetaData, plan: FetchPlan): FieldSelect {
    const select = this.repository.select();
    const strategy = mapping.strategyOf(field);
    const read = strategy.container
      ? containerRead(select, strategy.container, plan)
      : inRowRead(select, mapping, field);
    return { statement: statementOf(select), read };
  }
}

/** Adds a container's rows for the owners whose keys are the statement's arguments. */
export function openForOwners(
  select: Select,
  container: ContainerMapping,
): { rows: ContainerRows; ownerKey: () => Read } {
  const { ownerJoin } = container;
  if (ownerJoin.byKey) {
    const rows = container.open(select, 'from', (column) => ownerJoin.pointsAt(column, (keys) => keys as Key[]));
    return {
      rows,
      ownerKey: () => keyReader(new ReadScope(select, rows.column), ownerJoin.target.type, ownerJoin.keyColumns),
    };
  }
  const owner = openEntity(select, ownerJoin.target, 'from');
  select.where(hasAnyKey(owner));
  const rows = container.open(select, 'inner', (column) => ownerJoin.condition(column, owner.column));
  return { rows, ownerKey: () => keyReader(new ReadScope(select, owner.column), owner.mapping.type, owner.keyColumns) };
}

function containerRead(select: Select, container: ContainerMapping, plan: FetchPlan): FieldSelect['read'] {
  const { rows: inner, ownerKey } = openForOwners(select, container);
  // A join table's rows that have no element are read too, where they matter.
  const seesAllRows = container.element?.join && (container.position || detectsOrphans(select, container));
  const target = seesAllRows && (container.element as RelationValue).openTarget(select, 'left', inner.column);
  const rows = target ? { column: inner.column, entity: () => target } : inner;
  const reader = entryReader(new ReadScope(select, rows.column), container, rows, plan);
  const keyOf = asFunction(ownerKey());
  sortBy(select, reader.order);
  return (raws, deferred) => {
    const states = new Map<Key, unknown>();
    let entries: Entries | undefined;
    let owner: Key | undefined;
    for (const raw of raws) {
      const key = keyOf(raw, deferred) as Key;
      // An owner's rows mostly come together.
      if (key !== owner) entries = states.get((owner = key)) as Entries | undefined;
      if (!entries) states.set(key, (entries = []));
      reader.add(entries, raw, deferred);
    }
    for (const [key, entries] of states) states.set(key, reader.finish(entries as Entries));
    return states;
  };
}

function inRowRead(select: Select, mapping: ClassMapping, field: FieldMetaData): FieldSelect['read'] {
  const source = openEntity(select, mapping, 'from');
  const scope = new ReadScope(select, source.column);
  select.where(hasAnyKey(source));
  const keyOf = asFunction(keyReader(scope, mapping.type, source.keyColumns));
  const stateOf = asFunction(mapping.strategyOf(field).select!(scope, undefined));
  return (raws, deferred) => {
    try {
      return new Map(raws.map((raw) => [keyOf(raw, deferred) as Key, stateOf(raw, deferred)]));
    } catch (error) {
      throw locateError(error, field.entity.name, field.path);
    }
  };
}
