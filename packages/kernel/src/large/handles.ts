import type { Readable } from 'node:stream';
import type { FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { readField, writeField } from '../enhance/field-access';
import { LargeCollection, LargeMap } from './large-containers';
import { editsOf } from './large-edits';
import { storedStream, streamTracker } from './stored-stream';

/** Makes an entity's large and stream fields show what is stored. */
export function bindHandles(broker: Broker, state: StateManager, keepEdits = false): void {
  for (const field of state.enhanced.handles) {
    if (field.large) bindLarge(broker, state, field, keepEdits);
    else bindStream(broker, state, field);
  }
}

/** Gives a function that undoes the binding, if there were edits to drop. */
export function bindLarge(broker: Broker, state: StateManager, field: FieldMetaData, keepEdits = false): () => void {
  const given = readField(state.entity, field);
  const source = editsOf(given)?.source;
  // After a rollback, the field may still hold another entity's container.
  const isOwn = editsOf(given) && (!source || (source.field === field && source.owner.entity === state.entity));
  const handle = isOwn ? given : field.container === 'map' ? new LargeMap() : new LargeCollection();
  const edits = editsOf(handle)!;
  const restoreEdits = keepEdits ? undefined : edits.reset();
  edits.source = broker.kernel.largeSource(broker, state, field);
  edits.probed = false;
  state.row![field.slot] = [];
  writeField(state.entity, field, handle);
  return () => {
    restoreEdits?.();
    writeField(state.entity, field, given);
  };
}

export function bindStream(broker: Broker, state: StateManager, field: FieldMetaData): void {
  if (!streamTracker.same(readField(state.entity, field), state.row![field.slot], state.row!)) {
    writeField(state.entity, field, openStream(broker, state, field));
  }
}

export function openStream(broker: Broker, state: StateManager, field: FieldMetaData): Readable | null {
  const row = state.row!;
  return row[field.slot] === null ? null : storedStream(row[field.slot], () => broker.store.readStream(field, row));
}
