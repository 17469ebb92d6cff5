import {
  describeValue,
  IllegalArgumentError,
  LockTimeoutError,
  OptimisticLockError,
  TransactionRequiredError,
} from '@perdure/config';
import {
  type ClassMetaData,
  deepEqual,
  type Key,
  ROW_KEY,
  ROW_TYPE,
  ROW_VERSION,
  type StateRow,
} from '@perdure/metadata';
import { LockModeType, type ReadOptions } from '@perdure/query';
import { checkChoice } from '../api/check-options';
import type { Broker } from '../context/broker';
import { loadedBeside } from '../context/renewal';
import { awaitsRenewal } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { isStoredByOwner } from '../enhance/related';
import type { FetchPlan } from '../fetch/fetch-plan';
import { findAll, visible } from '../fetch/find';
import { groupBy } from '../fetch/grouping';
import { notFound } from '../fetch/load';
import { Loader } from '../fetch/loader';
import type { StoreLock } from '../store/store-manager';
import { isUnconfirmed, readFromRolledBack, sameColumns } from '../transaction/tentative-reads';
import { activeTransaction, type Transaction } from '../transaction/transaction';

export interface Lock {
  readonly mode: LockModeType;
  /** Set for the pessimistic modes. */
  readonly inStore: StoreLock | undefined;
  readonly transaction: Transaction;
}

/** From the weakest up. */
const MODES = Object.values(LockModeType);
const SYNONYMS: Partial<Record<LockModeType, LockModeType>> = {
  READ: 'OPTIMISTIC',
  WRITE: 'OPTIMISTIC_FORCE_INCREMENT',
};

/** Checks the lock that a read asks for. */
export function lockOf(broker: Broker, type: ClassMetaData, options: ReadOptions | undefined): Lock | undefined {
  if (options === undefined) return undefined;
  const given = options.lock === undefined ? 'NONE' : checkChoice('lock', options.lock, MODES);
  const mode = SYNONYMS[given] ?? given;
  const inStore = storeLockOf(broker, mode, options);
  if (mode === 'NONE') return undefined;
  const transaction = activeTransaction(broker);
  const entity = type.name;
  if (!transaction)
    throw new TransactionRequiredError(`A ${mode} lock on ${entity} lasts for a transaction, so it needs one.`, {
      entity,
    });
  if (!type.versioned && (!inStore || mode.endsWith('INCREMENT'))) {
    throw new IllegalArgumentError(
      `A ${mode} lock works through a version, and ${entity} has none. Add a @Version field.`,
      { entity },
    );
  }
  return { mode, inStore, transaction };
}

function storeLockOf(
  broker: Broker,
  mode: LockModeType,
  { timeout, noWait, skipLocked }: ReadOptions,
): StoreLock | undefined {
  for (const flag of [noWait, skipLocked]) {
    if (flag !== undefined && typeof flag !== 'boolean')
      throw new IllegalArgumentError(`"noWait" and "skipLocked" are true or false, not ${describeValue(flag)}.`);
  }
  const waits = [timeout !== undefined, noWait, skipLocked].filter(Boolean).length;
  const pessimistic = mode.startsWith('PESSIMISTIC');
  if (waits > (pessimistic ? 1 : 0)) {
    throw new IllegalArgumentError(
      '"timeout", "noWait" and "skipLocked" exclude each other, and need a pessimistic "lock".',
    );
  }
  if (timeout !== undefined && !(Number.isSafeInteger(timeout) && timeout >= 0)) {
    throw new IllegalArgumentError(`"timeout" is a whole number of milliseconds, not ${describeValue(timeout)}.`);
  }
  if (!pessimistic) return undefined;
  const exclusive = mode !== 'PESSIMISTIC_READ';
  return skipLocked
    ? { exclusive, skipLocked }
    : { exclusive, timeout: noWait ? 0 : (timeout ?? broker.kernel.settings.lockTimeout) };
}

export function conflict(state: StateManager, what = 'changed or deleted'): OptimisticLockError {
  const { type, key } = state;
  return new OptimisticLockError(
    `${String(state)} was ${what} by another transaction since it was read. Read it again and repeat the change.`,
    { entity: type.name, id: type.identity.idOfKey(key!) },
  );
}

/** Notes that the transaction holds a lock on the entity. A weaker lock never replaces a stronger one. */
export function holdLock({ mode, transaction }: Lock, state: StateManager): void {
  const locks = (transaction.locks ??= new Map());
  const held = locks.get(state) ?? 'NONE';
  if (MODES.indexOf(mode) > MODES.indexOf(held)) locks.set(state, mode);
  if (state.status !== Status.Managed) return;
  const forces = mode.endsWith('INCREMENT') && !held.endsWith('INCREMENT');
  if (forces) (transaction.forced ??= new Set()).add(state);
  // The increment tests the version too, unless the entity is detached before that.
  if (mode === 'OPTIMISTIC' || (forces && mode.startsWith('OPTIMISTIC')))
    (transaction.unverified ??= new Set()).add(state);
}

/** Takes in a row that was read under a lock. An entity loaded earlier must not go on showing older state. */
export function lockedEntity(loader: Loader, lock: Lock, row: StateRow): StateManager {
  const known = loader.broker.context.lookup(row[ROW_TYPE] as ClassMetaData, row[ROW_KEY] as Key);
  if (!lock.inStore || !known?.row || awaitsRenewal(known)) return loader.entity(row);
  const refuse = (error: Error): never => {
    lock.transaction.doom(error);
    throw error;
  };
  if (!deepEqual(known.row[ROW_VERSION], row[ROW_VERSION])) refuse(conflict(known, 'changed'));
  const unconfirmed = isUnconfirmed(known) && known.row;
  // Without a version, nothing shows whether the fields outside its row have changed.
  if (!known.type.versionField && !lock.transaction.locks?.get(known)?.startsWith('PESSIMISTIC'))
    loader.defer({ state: known, row, fields: loadedBeside(known, row).filter(isStoredByOwner), locked: true });
  loader.overwrite(known, row, true);
  if (unconfirmed && !sameColumns(known.type, unconfirmed, row)) refuse(readFromRolledBack(known));
  return known;
}

export async function findLocked(
  broker: Broker,
  type: ClassMetaData,
  keys: readonly Key[],
  plan: FetchPlan,
  lock: Lock,
): Promise<(StateManager | undefined)[]> {
  let found: (StateManager | undefined)[];
  if (lock.inStore) {
    const loader = new Loader(broker);
    const rows = await broker.read(() => broker.store.find(type, [...new Set(keys)], plan, lock.inStore));
    const locked = new Set(rows.map((row) => lockedEntity(loader, lock, row)));
    found = keys
      .map((key) => visible(broker.context.lookup(type, key), type))
      .map((state) => (state && (locked.has(state) || state.status === Status.New) ? state : undefined));
    await loader.complete([...locked], plan);
  } else {
    found = await findAll(broker, type, keys, plan);
  }
  for (const state of found) if (state) holdLock(lock, state);
  return found;
}

export async function lockEntity(broker: Broker, state: StateManager, lock: Lock): Promise<void> {
  if (state.status === Status.New) return holdLock(lock, state);
  const [found] = await findLocked(broker, state.type, [state.key!], broker.kernel.planner.standard, lock);
  if (!found) throw missingUnderLock(state, lock);
}

export function missingUnderLock(state: StateManager, lock: Lock | undefined): Error {
  if (!lock?.inStore?.skipLocked) return notFound(state);
  return new LockTimeoutError(`${String(state)} was skipped: another transaction has locked or deleted it.`, {
    entity: state.type.name,
  });
}

/** Checks that optimistically locked entities are as they were read, and keeps them so until the commit. */
export async function verifyReadLocks(broker: Broker, states: Set<StateManager>): Promise<void> {
  const { planner, settings } = broker.kernel;
  for (const [type, group] of groupBy(
    [...states].filter((state) => state.row),
    (state) => state.type,
  )) {
    const keys = group.map((state) => state.key!);
    const rows = await broker.store.find(type, keys, planner.bare, { exclusive: false, timeout: settings.lockTimeout });
    const stored = new Map(rows.map((row) => [row[ROW_KEY], row]));
    for (const state of group) {
      const row = stored.get(state.key);
      if (!row || !deepEqual(row[ROW_VERSION], state.row![ROW_VERSION])) throw conflict(state);
    }
  }
}
