import type { ClassMetaData, FieldMetaData, StateRow } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { applyField, isFieldUnchanged, isUnchanged, revertToSnapshot } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { readField, unloadField, writeField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { bindHandles } from '../large/handles';

/** An entity as it was before a transaction first wrote it. */
export interface Undo {
  /** The snapshot; `undefined` if the transaction inserted the entity. */
  readonly row: StateRow | undefined;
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

/** Takes back what a transaction's flushes did to entities and snapshots. */
export class UndoLog {
  #entries: (StateManager | WeakRef<StateManager>)[] = [];
  #weakened = 0;
  #written: Set<ClassMetaData> | undefined;
  /** Entities may have been read that show this transaction's writes without being in this log. */
  #readOwnWrites = false;

  /** Call before a flush changes the entity's snapshot or status. */
  remember(state: StateManager): void {
    if (state.undo) return;
    state.undo = { row: state.row, unfilled: state.row ? undefined : unfilledValues(state) };
    this.#entries.push(state);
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

  /** Call when entities leave the context, or rows are written behind its back. */
  lostTrack(): void {
    this.#readOwnWrites ||= this.#written !== undefined;
  }

  /** After `clear`, the log must not keep entities alive: flushing and clearing is how large jobs bound memory. */
  weaken(): void {
    for (; this.#weakened < this.#entries.length; this.#weakened++) {
      this.#entries[this.#weakened] = new WeakRef(this.#entries[this.#weakened] as StateManager);
    }
  }

  commit(): void {
    for (const state of this.#states()) state.undo = undefined;
  }

  rollback(broker: Broker, mode: RollbackMode): void {
    const { context } = broker;
    if (mode === 'detach') {
      this.commit();
      return context.clear();
    }
    context.forgetDiscarded();
    if (mode === 'restore') for (const state of [...context.added]) context.release(state);
    // Inserts first, as a deleted entity may need its place in the identity map back from one.
    const states = this.#states();
    const waiting = [...context.added];
    context.added.clear();
    for (const state of states) if (!state.undo!.row) undoInsert(broker, state, mode);
    for (const state of waiting) context.added.add(state);
    for (const state of states) if (state.undo!.row) undoWrite(broker, state, mode);
    for (const { undo } of states) {
      if (mode === 'retry' || !undo!.row) undo!.editRestorers?.reverse().forEach((restore) => restore());
    }
    this.commit();
    if (mode === 'retry') return;

    for (const state of context.removed) {
      state.status = Status.Managed;
      state.flags &= ~(Flag.RemovedByUser | Flag.PreRemoveDue);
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

  #states(): StateManager[] {
    if (this.#weakened === 0) return this.#entries as StateManager[];
    return this.#entries.flatMap((entry) => (entry instanceof WeakRef ? (entry.deref() ?? []) : entry));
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
  if (filledOnInsert.some((field) => field.id) || state.type.identity.components.some((field) => field.relation)) {
    state.key = undefined;
  }
  state.row = undefined;
  state.flags = 0;
  state.status = pending ? Status.New : Status.Transient;
  if (!pending) return;
  state.context = context;
  context.added.add(state);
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
  const wasDeleted = state.status === Status.Transient || state.status === Status.New;
  state.row = row;
  state.flags &= ~Flag.Deleted;
  if (wasDeleted && stateOf(entity) === state) {
    context.added.delete(state);
    state.context = context;
    state.status = Status.Removed;
    context.removed.add(state);
    if (!context.lookup(state.type, state.key!)) context.register(state);
  }
  for (const field of untouched) if (field.version || !field.updatable) applyField(entity, field, row);
  if (mode === 'restore' && state.status === Status.Detached) revertToSnapshot(state);
}
