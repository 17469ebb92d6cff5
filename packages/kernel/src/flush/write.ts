import { type ClassMetaData, deepEqual, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { Hydration } from '../context/hydration';
import { applyField } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import { readField } from '../enhance/field-access';
import { groupBy } from '../fetch/grouping';
import { bindLarge, bindStream } from '../large/handles';
import type { Transaction } from '../transaction/transaction';
import type { Change } from './changes';
import { drawsOnSequence, generateValues, NewKeys } from './new-keys';

/**
 * Makes each change its entity's snapshot before it is sent, so that whatever other tasks do to the entity while it
 * is on its way counts as a further change. If it fails, the undo log takes this back.
 */
export function adoptChanges(broker: Broker, transaction: Transaction, changes: readonly Change[]): void {
  for (const change of changes) adoptChange(broker, transaction, change);
}

function adoptChange(broker: Broker, transaction: Transaction, { kind, state, after, changed, removes }: Change): void {
  const { context } = broker;
  const { undo } = transaction;
  undo.remember(state);
  if (kind === 'delete') {
    context.release(state);
    state.status = Status.Transient;
    state.flags = Flag.Deleted;
    return;
  }
  if (kind === 'insert') {
    context.unregister(state);
    state.key = undefined;
    state.status = Status.Managed;
    state.flags = 0;
  }
  state.row = after;
  if (removes) {
    context.release(state);
    state.flags |= Flag.SoftDeleted;
    return;
  }
  for (const field of state.enhanced.handles) {
    if (!field.large) continue;
    // Binding empties the slot, but the store has yet to see the edits in it.
    const edits = after[field.slot];
    undo.onPendingAgain(state, bindLarge(broker, state, field));
    if (kind === 'insert' || changed.length > 0) after[field.slot] = edits;
  }
}

/** Sends adopted changes to the store, then gives the entities what it generated. */
export async function writeChanges(
  broker: Broker,
  transaction: Transaction,
  changes: readonly Change[],
): Promise<void> {
  const keys = new NewKeys(broker);
  const byType = groupBy(changes, typeOfChange);
  for (const type of byType.keys()) transaction.undo.wrote(type);
  for (const locked of [transaction.unverified, transaction.forced]) {
    if (locked) for (const { state } of changes) locked.delete(state);
  }

  for (const ofType of byType.values()) {
    if (drawsOnSequence(broker, ofType[0].state)) await generateValues(broker, ofType.filter(isInsert));
  }
  assignKeys(changes, keys);
  const sent = changes.map(copyIfDefaulted);
  await broker.store.flush(changes, keys);
  for (const [type, ofType] of byType)
    if (ofType.at(-1)!.kind === 'insert') broker.context.identityMap(type).reserve(ofType.length);
  assignKeys(changes, keys);
  showAllStored(broker, changes, sent);
}

const typeOfChange = ({ type }: Change): ClassMetaData => type;
const isInsert = ({ kind }: Change): boolean => kind === 'insert';
const copyIfDefaulted = ({ state, after }: Change): StateRow | undefined =>
  state.enhanced.hasDefaults ? after.slice() : undefined;

function assignKeys(changes: readonly Change[], keys: NewKeys): void {
  for (const { kind, state, after } of changes)
    if (kind === 'insert' && after[ROW_KEY] === undefined) keys.assign(state);
}

function showAllStored(broker: Broker, changes: readonly Change[], sent: readonly (StateRow | undefined)[]): void {
  for (let index = 0; index < changes.length; index++)
    if (changes[index].kind !== 'delete') showStoredValues(broker, changes[index], sent[index]);
}

/** `sent` is the row as it went to the store, where the store may have set more in it than ids and versions. */
function showStoredValues(
  broker: Broker,
  { kind, state, after, entity, changed, removes }: Change,
  sent: StateRow | undefined,
): void {
  const { enhanced } = state;
  for (const field of kind === 'insert' ? enhanced.filledOnInsert : enhanced.filledOnUpdate) {
    const { slot } = field;
    if (field.reference && isStoreForm(after[slot])) after[slot] = new Hydration(broker).adopt(field, after[slot]);
    // A value that came back as it was sent stays the user's own object.
    const asSent =
      sent &&
      !field.id &&
      !field.generation &&
      !field.timestamp &&
      (field.reference ? sent[slot] === after[slot] : deepEqual(sent[slot], after[slot]));
    if (!asSent) applyField(entity, field, after);
  }
  if (removes) return applyField(entity, state.type.softDeleteField!, after);
  for (const field of enhanced.handles) {
    if (field.large) after[field.slot] = [];
    else if (kind === 'insert' || changed.includes(field)) bindStream(broker, state, field);
  }
}

const isStoreForm = (related: unknown): boolean => typeof related !== 'object' || Array.isArray(related);

/** A map that is keyed by a field of its elements follows that field, which may have changed or been generated. */
export function rekeyMaps(states: Iterable<StateManager>): void {
  for (const state of states) {
    for (const field of state.enhanced.unloadable) {
      const map = field.mapKey && state.row && readField(state.entity, field);
      if (!(map instanceof Map)) continue;
      const entries = [...(map as Map<unknown, object>)].map(([key, element]) =>
        Object.hasOwn(element, field.mapKey!.name)
          ? ([readField(element, field.mapKey!), element] as const)
          : ([key, element] as const),
      );
      if (new Set(entries.map(([key]) => key)).size < entries.length) continue;
      map.clear();
      for (const [key, element] of entries) map.set(key, element);
    }
  }
}
