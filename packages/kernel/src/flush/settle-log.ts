import type { FieldMetaData } from '@perdure/metadata';
import type { PersistenceContext } from '../context/persistence-context';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { isContainerFor, itemsOf, refill } from '../enhance/containers';
import { readField, writeField } from '../enhance/field-access';
import { reinstate } from '../operations/persist';

interface Contents {
  readonly value: unknown;
  readonly items: readonly unknown[] | undefined;
}

interface FieldEdit {
  readonly state: StateManager;
  readonly field: FieldMetaData;
  readonly before: Contents;
  after?: Contents;
}

/**
 * What a flush outside a transaction has derived from the user's edits: other sides of relations, orphans and
 * cascades. If it fails, this is taken back, so that the user can also mend it by taking an edit back.
 */
export class SettleLog {
  readonly #edits: FieldEdit[] = [];
  readonly #open = new Map<StateManager, FieldEdit[]>();
  readonly #removed: StateManager[] = [];
  readonly #persisted: StateManager[] = [];

  /** Call before changing a relation. */
  editing(state: StateManager, field: FieldMetaData): void {
    const open = this.#open.get(state) ?? [];
    if (field.large || open.some((edit) => edit.field === field)) return;
    const edit = { state, field, before: contentsOf(state, field) };
    this.#open.set(state, [...open, edit]);
    this.#edits.push(edit);
  }

  /** Call before the flush waits. What changes from then on is the user's doing, and stays. */
  seal(): void {
    for (const edits of this.#open.values()) for (const edit of edits) edit.after = contentsOf(edit.state, edit.field);
    this.#open.clear();
  }

  removed(states: readonly StateManager[]): void {
    for (const state of states) this.#removed.push(state);
  }

  persisted(state: StateManager): void {
    this.#persisted.push(state);
  }

  takeBack(context: PersistenceContext): void {
    for (const state of this.#removed) {
      const isDerived =
        state.context === context && state.status === Status.Removed && !(state.flags & Flag.RemovedByUser);
      // A new entity may have taken its id.
      if (isDerived && context.lookup(state.type, state.key!) === state) reinstate(context, state);
    }
    for (const { state, field, before, after } of this.#edits.toReversed()) {
      if (state.context !== context || !isSame(contentsOf(state, field), after!)) continue;
      if (before.items) refill(field, before.value, before.items);
      if (before.value !== after!.value) writeField(state.entity, field, before.value);
    }
    for (const state of this.#persisted)
      if (state.context === context && state.status === Status.New) context.release(state);
  }
}

function contentsOf({ entity }: StateManager, field: FieldMetaData): Contents {
  const value = readField(entity, field);
  return { value, items: field.container && isContainerFor(field, value) ? [...itemsOf(field, value)] : undefined };
}

function isSame(a: Contents, b: Contents): boolean {
  if (a.value !== b.value) return false;
  const [one, other] = [a, b].map(({ items }) => items?.flat() ?? []);
  return one.length === other.length && one.every((item, at) => item === other[at]);
}
