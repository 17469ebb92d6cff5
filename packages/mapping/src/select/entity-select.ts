import { IllegalArgumentError } from '@perdure/config';
import type { Entries, FetchPlan, StoreLock } from '@perdure/kernel';
import type { StateRow } from '@perdure/metadata';
import { keyReader } from '../model/join';
import { entryReader } from './container-reader';
import { entityReader, typedKeyReader } from './entity-reader';
import type { EntitySource } from './entity-source';
import { directed, keyOperands, sortBy } from './operands';
import { asFunction, readAll, type Reader, ReadScope } from './read-scope';
import { type SessionStatement, statementOf } from './statements';

/** A statement that gives entities, ready to run any number of times. */
export interface EntitySelect {
  readonly statement: SessionStatement;
  read(raws: readonly unknown[][], deferred: StateRow[]): StateRow[];
}

export interface EntitySelectOptions {
  readonly lock?: StoreLock;
  /** Each entity is one row, and nothing counts rows, so a container can be joined. */
  readonly mayJoinContainer: boolean;
  /** Joins no relation, so that none of the rows that it reads can need a further statement. */
  readonly rowOnly?: boolean;
}

/** Finishes a statement whose conditions and order are in place, by selecting its source's entities. */
export function selectEntities(
  source: EntitySource,
  plan: FetchPlan,
  { lock, mayJoinContainer, rowOnly }: EntitySelectOptions,
): EntitySelect {
  const { select } = source;
  const whole = new ReadScope(select, source.column);
  const scope = rowOnly ? whole.withoutJoins() : whole;
  const reader = lock ? lockingReader(scope, source, plan, lock) : entityReader(scope, source, plan);
  const joined = !lock && mayJoinContainer ? joinContainer(scope, source, plan, reader) : undefined;
  return {
    statement: statementOf(select),
    read: joined ?? ((raws, deferred) => readAll(raws, reader, deferred) as StateRow[]),
  };
}

function lockingReader(scope: ReadScope, source: EntitySource, plan: FetchPlan, lock: StoreLock): Reader {
  const { lockAliases, classes, mapping } = source;
  if (!lockAliases) {
    throw new IllegalArgumentError(
      `The subclasses of ${mapping.type.name} have tables of their own, which one query cannot lock. Query a subclass, or lock with em.find.`,
      { entity: mapping.type.name },
    );
  }
  scope.select.lock(lock, lockAliases);
  // After waiting for a lock, PostgreSQL reads only the locked tables anew. The others need a second statement.
  const allLocked = classes.every(({ tables }) => tables.length === lockAliases.length);
  return allLocked ? entityReader(scope.withoutJoins(), source, plan) : typedKeyReader(scope, source, true);
}

/** Joins one container of the plan at most: a second would multiply the rows. */
function joinContainer(
  scope: ReadScope,
  source: EntitySource,
  plan: FetchPlan,
  readOwner: Reader,
): EntitySelect['read'] | undefined {
  const { mapping, select } = source;
  const step = plan.steps(mapping.type).find(({ field }) => {
    const mode = plan.mode === 'NONE' ? 'NONE' : (field.eagerFetchMode ?? plan.mode);
    return mode === 'JOIN' && !field.comparator && mapping.strategyOf(field).container !== undefined;
  });
  const mayDefer = mapping.subclassFetchMode !== 'JOIN' && source.classes.some((each) => each !== mapping);
  if (!step || mayDefer) return undefined;
  const container = mapping.strategyOf(step.field).container!;
  const rows = container.open(select, 'left', (column) => container.ownerJoin.condition(column, source.column));
  const entries = entryReader(scope, container, rows, step.next);
  sortBy(select, [...directed(keyOperands(source), false), ...entries.order]);

  const { slot } = step.field;
  const keyOf = asFunction(keyReader(scope, mapping.type, source.keyColumns));
  return (raws, deferred) => {
    const owners = new Map<unknown, StateRow>();
    for (const raw of raws) {
      const key = keyOf(raw, deferred);
      let owner = owners.get(key);
      if (!owner) owners.set(key, (owner = readOwner(raw, deferred) as StateRow));
      entries.add((owner[slot] ??= []) as Entries, raw, deferred);
    }
    for (const owner of owners.values()) owner[slot] = entries.finish(owner[slot] as Entries);
    return [...owners.values()];
  };
}
