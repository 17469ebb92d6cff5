import { messageOf } from '@perdure/config';
import {
  type ClassMetaData,
  deepEqual,
  type FieldMetaData,
  type Key,
  ROW_KEY,
  ROW_VERSION,
  type StateRow,
} from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { applyField, isFieldUnchanged, isUnchanged, revertToSnapshot } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, REMOVAL_FLAGS, SNAPSHOT_FLAGS, Status } from '../context/status';
import { readField, unloadField, writeField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { bindHandles } from '../large/handles';
import { type Fate, markTentative } from './tentative-reads';

/** An entity as it was before a transaction, or a savepoint in it, first wrote it. */
export interface Undo {
  /** How many savepoints deep that was. */
  level: number;
  /** The same for the levels outside. */
  readonly outer: Undo | undefined;
  /** The snapshot; `undefined` if the transaction inserted the entity. */
  readonly row: StateRow | undefined;
  /** The entity's `Flag` bits. */
  readonly flags: number;
  /** For an inserted entity: what it had in `filledOnInsert`. */
  readonly unfilled: readonly unknown[] | undefined;
  /** The fields that were loaded after the transaction had written what they are made of. */
  readAfterWrite?: FieldMetaData[];
  /** What brings back the edits that flushes took out of the entity, oldest first. */
  editRestorers?: (() => void)[];
}

/**
 * - `restore`: entities go back to their last committed state.
 * - `retry`: they keep their edits, which are pending again. For a flush that had a transaction of its own.
 * - `detach`: they are let go as they are.
 */
export type RollbackMode = 'restore' | 'retry' | 'detach';

const NO_MARKS: readonly number[] = [];

/** Takes back what a transaction's flushes did to entities and snapshots. */
export class UndoLog {
  #entries: (StateManager | WeakRef<StateManager>)[] = [];
  #weakened = 0;
  /** Where the entries of each open savepoint start. */
  #marks: readonly number[] = NO_MARKS;
  #written: Set<ClassMetaData> | undefined;
  /** Entities may have been read that show this transaction's writes without being in this log. */
  #readOwnWrites = false;
  /** Shared by what has been read like that since the last rollback to a savepoint. */
  #fate: Fate | undefined;

  /** Call before a flush changes the entity's snapshot or status. */
  remember(state: StateManager): void {
    const { level } = this;
    const { undo: outer, row } = state;
    if (outer?.level === level) return;
    state.undo = { level, outer, row, flags: state.flags, unfilled: row ? undefined : unfilledValues(state) };
    this.#entries.push(state);
  }

  get level(): number {
    return this.#marks.length;
  }

  /** Starts a level that can be taken back by itself, and gives its number. */
  savepoint(): number {
    return (this.#marks = [...this.#marks, this.#entries.length]).length;
  }

  /** Makes the innermost level part of the one outside it. */
  release(): void {
    const states = this.#take(this.level);
    for (const state of states) {
      const undo = state.undo!;
      const { outer } = undo;
      if (outer?.level === --undo.level) {
        state.undo = outer;
        if (undo.readAfterWrite) (outer.readAfterWrite ??= []).push(...undo.readAfterWrite);
        if (undo.editRestorers) (outer.editRestorers ??= []).push(...undo.editRestorers);
      } else {
        this.#entries.push(state);
      }
    }
  }

  wrote(type: ClassMetaData): void {
    (this.#written ??= new Set()).add(type.root);
  }

  /** `restore` runs if a rollback leaves the entity's edits, or the entity itself, still to be stored. */
  onPendingAgain(state: StateManager, restore: () => void): void {
    (state.undo!.editRestorers ??= []).push(restore);
  }

  /** Call once these fields are in the snapshot. Those that may show the transaction's writes, a rollback unloads. */
  loaded(state: StateManager, fields: readonly FieldMetaData[]): void {
    const written = this.#written;
    if (!written) return;
    const affected = fields.filter(
      ({ slot, relation, value }) =>
        state.row![slot] !== undefined &&
        (written.has(state.type.root) || (relation && written.has(value.target!.root))),
    );
    if (affected.length === 0) return;
    this.remember(state);
    const undo = state.undo!;
    (undo.readAfterWrite ??= []).push(...affected);
    if (undo.row !== state.row) return;
    state.row = state.row!.slice();
    for (const { slot } of affected) undo.row![slot] = undefined;
  }

  /** Call before a snapshot is altered on account of a row of `cause`, which may be as this transaction has left it. */
  altering(state: StateManager, cause: ClassMetaData): void {
    if (!this.#written?.has(cause.root)) return;
    this.remember(state);
    if (state.undo!.row === state.row) state.row = state.row!.slice();
  }

  /** Call when an entity has been given a snapshot from the store. */
  snapshotRead(state: StateManager): void {
    if (this.#readOwnWrites) markTentative(state, (this.#fate ??= { undone: false }));
  }

  /** Call when entities leave the context, or rows are written behind its back. */
  lostTrack(): void {
    this.#readOwnWrites ||= this.#written !== undefined;
  }

  /** After `clear`, the log must not keep entities alive: flushing and clearing is how large jobs bound memory. */
  weaken(): void {
    for (; this.#weakened < this.#entries.length; this.#weakened++) {
      const state = this.#entries[this.#weakened] as StateManager;
      if (state.context === undefined || state.status === Status.New) state.flags |= Flag.Cleared;
      this.#entries[this.#weakened] = new WeakRef(state);
    }
  }

  commit(): void {
    for (const state of this.#take(0)) state.undo = undefined;
  }

  /** Takes back a level with those inside it; 0 is the whole transaction. */
  rollback(broker: Broker, mode: RollbackMode, level = 0): void {
    const { context } = broker;
    if (mode === 'detach') context.clear();
    context.writing = undefined;
    while (this.level > level) this.release();
    if (this.#fate) this.#fate.undone = true;
    this.#fate = undefined;
    if (mode === 'detach') return this.#abandon();
    try {
      this.#restore(broker, mode, level);
    } catch (error) {
      // A converter or setter has thrown. The next flush would write what is left of the edits.
      context.clear();
      broker.transaction?.doom(error);
      broker.kernel.settings.log.warn(
        `A rollback detached the entities, as it could not restore them: ${messageOf(error)}`,
      );
    }
  }

  /** The entities keep the versions that the transaction gave them. */
  #abandon(): void {
    const fate: Fate = { undone: true, wrote: true };
    for (const state of this.#take(0)) {
      if (!deepEqual(state.undo!.row?.[ROW_VERSION], state.row?.[ROW_VERSION])) markTentative(state, fate);
      state.undo = undefined;
    }
  }

  #restore(broker: Broker, mode: RollbackMode, level: number): void {
    const { context } = broker;
    context.forgetDiscarded();
    context.hasUnconfirmed ||= this.#readOwnWrites;
    // A read that is still under way may hold rows from before the rollback.
    if (this.#readOwnWrites) context.staleMarks++;
    if (mode === 'restore') for (const state of context.added) context.release(state);
    // Inserts first, as a deleted entity may need its place in the identity map back from one.
    const states = this.#take(level);
    const waiting = context.takeAdded();
    try {
      for (const state of states) if (!state.undo!.row) undoInsert(broker, state, mode);
      for (const state of waiting) context.add(state);
      for (const state of states) if (state.undo!.row) undoWrite(broker, state, mode);
      for (const { undo } of states) {
        if (mode === 'retry' || !undo!.row) undo!.editRestorers?.reverse().forEach((restore) => restore());
      }
    } finally {
      for (const state of states) state.undo = state.undo!.outer;
    }
    if (mode === 'retry') return;

    for (const state of context.removed) {
      state.status = Status.Managed;
      state.flags &= ~REMOVAL_FLAGS;
      context.register(state);
    }
    context.removed.clear();
    for (const map of context.identityMaps) {
      for (const state of map.values()) {
        if (this.#readOwnWrites) state.flags |= Flag.Stale;
        if (isUnchanged(state)) continue;
        revertToSnapshot(state);
        if (state.row) bindHandles(broker, state);
      }
    }
  }

  /** Ends a level, and gives its entities. */
  #take(level: number): StateManager[] {
    const from = level === 0 ? 0 : this.#marks[level - 1];
    const entries = this.#entries.splice(from);
    const anyWeak = this.#weakened > from;
    if (level > 0) this.#marks = this.#marks.slice(0, level - 1);
    if (!anyWeak) return entries as StateManager[];
    this.#weakened = from;
    return entries.flatMap((entry) => (entry instanceof WeakRef ? (entry.deref() ?? []) : entry));
  }
}

const NO_VALUES: readonly unknown[] = [];

/** Nearly always they are all `undefined`, which takes no array to remember. */
function unfilledValues({ entity, enhanced }: StateManager): readonly unknown[] {
  let values: unknown[] | undefined;
  for (let index = 0; index < enhanced.filledOnInsert.length; index++) {
    const value = readField(entity, enhanced.filledOnInsert[index]);
    if (value !== undefined) (values ??= [])[index] = value;
  }
  return values ?? NO_VALUES;
}

function undoInsert({ context }: Broker, state: StateManager, mode: RollbackMode): void {
  const { filledOnInsert } = state.enhanced;
  const pending = mode === 'retry' && state.context === context && state.status !== Status.Removed;
  if (state.context === context) context.release(state);
  filledOnInsert.forEach(
    (field, index) => field.surrogate || writeField(state.entity, field, state.undo!.unfilled![index]),
  );
  // With the mark of a removal that never was, it would be stored again as deleted.
  const mark = state.flags & Flag.SoftDeleted ? state.type.softDeleteField : undefined;
  if (mark) writeField(state.entity, mark, mark.value.type.name === 'boolean' ? false : null);
  if (filledOnInsert.some((field) => field.id) || state.type.identity.components.some((field) => field.relation)) {
    state.key = undefined;
  }
  state.row = undefined;
  state.flags = 0;
  state.status = pending ? Status.New : Status.Transient;
  if (!pending) return;
  state.context = context;
  context.add(state);
  context.register(state);
}

function undoWrite({ context }: Broker, state: StateManager, mode: RollbackMode): void {
  const { entity, enhanced } = state;
  const row = state.undo!.row!;
  const untouched =
    mode === 'retry' ? enhanced.filledOnUpdate.filter((field) => state.row && isFieldUnchanged(state, field)) : [];
  for (const field of state.undo!.readAfterWrite ?? []) {
    if (row[field.slot] === undefined && state.row && isFieldUnchanged(state, field)) unloadField(entity, field);
  }
  // What a rollback inside this one, or a refresh, has unloaded is not kept up to date any more.
  for (const field of enhanced.unloadable) if (readField(entity, field) === undefined) row[field.slot] = undefined;
  const wasMarked = (state.flags & Flag.SoftDeleted) !== 0;
  const wasDeleted = state.status === Status.Transient || state.status === Status.New || wasMarked;
  state.row = row;
  state.key ??= row[ROW_KEY] as Key;
  state.flags = (state.flags & ~(Flag.Deleted | Flag.SoftDeleted)) | (state.undo!.flags & SNAPSHOT_FLAGS);
  if (wasMarked) applyField(entity, state.type.softDeleteField!, row);
  // Only a purge deletes the row of such an entity.
  else if (wasDeleted && state.type.softDeleteField) state.flags |= Flag.Purged;
  if (state.flags & Flag.Cleared) {
    state.status = Status.Detached;
    state.flags &= SNAPSHOT_FLAGS;
  } else if (wasDeleted && stateOf(entity) === state) {
    // A reference that was made while the row was gone would be left outside the identity map, its edits unseen.
    const other = context.lookup(state.type, state.key);
    if (other && other !== state && other.status !== Status.New) context.release(other);
    context.reviseAdded();
    state.context = context;
    state.status = Status.Removed;
    state.flags |= state.undo!.flags & Flag.RemovedByUser;
    context.removed.add(state);
    if (!context.lookup(state.type, state.key!)) context.register(state);
  }
  for (const field of untouched)
    if (field.version || field.timestamp || !field.updatable) applyField(entity, field, row);
  if (mode === 'restore' && state.status === Status.Detached) revertToSnapshot(state);
}
