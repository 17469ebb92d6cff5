import { EntityNotFoundError, IllegalArgumentError } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { containerOf } from '../enhance/containers';
import { holderOf, readField, writeField } from '../enhance/field-access';
import { Loader } from './loader';

export function notFound(state: StateManager): EntityNotFoundError {
  return new EntityNotFoundError(`${String(state)} does not exist in the database.`, { entity: state.type.name });
}

/** Fills a reference, and with it others that the same read made. */
export async function loadReference(broker: Broker, state: StateManager): Promise<void> {
  const { standard } = broker.kernel.planner;
  const lacks = (each: StateManager): boolean => each.hollow && each.type === state.type;
  const loader = new Loader(broker);
  const batch = await inBatch(broker, undefined, state, lacks, (states) => loader.references(states, standard));
  await loader.complete(batch, standard);
  if (state.hollow) throw notFound(state);
}

/** Loads the field at `path`, and with it the same field of the entities that came with this one. */
export async function loadPath(broker: Broker, state: StateManager, path: string): Promise<unknown> {
  if (state.hollow) await loadReference(broker, state);
  const field = state.type.findField(path);
  if (field) return loadField(broker, state, field);

  const [head] = state.type.slots.filter(
    (each) => each.relation && !each.container && path.startsWith(`${each.path}.`),
  );
  if (!head) throw new IllegalArgumentError(state.type.describeMissing(path), { entity: state.type.name, field: path });
  const next = broker.context.stateOf(await loadField(broker, state, head));
  return next ? loadPath(broker, next, path.slice(head.path.length + 1)) : null;
}

async function loadField(broker: Broker, state: StateManager, field: FieldMetaData): Promise<unknown> {
  const { context, kernel } = broker;
  if (!holderOf(state.entity, field)) return null;
  if (!field.unloadable && !field.reference) return readField(state.entity, field);
  if (!state.row && readField(state.entity, field) === undefined) {
    writeField(state.entity, field, field.container ? containerOf(field, []) : null);
  }
  const lacks = ({ type, row, entity, hollow }: StateManager): boolean => {
    if (hollow || !type.isA(field.entity)) return false;
    const value = readField(entity, field);
    return context.stateOf(value)?.hollow ?? (value === undefined && row !== undefined);
  };
  const group = field.loadFetchGroup;
  const plan = kernel.planner.plan(state.type, {
    fetch: [field.path],
    fetchGroups: group === undefined ? group : [group],
  });
  const step = plan.steps(state.type).find((each) => each.field === field)!;
  const loader = new Loader(broker);
  const batch = await inBatch(broker, field, state, lacks, (states) => {
    if (field.unloadable) return loader.fieldOf(states, field, step.next);
    return loader.references(
      states.flatMap(({ entity }) => context.stateOf(readField(entity, field)) ?? []),
      step.next,
    );
  });
  const states = batch.length > 0 ? batch : [state];
  await (group === undefined ? loader.completeStep(states, step) : loader.complete(states, plan));

  const value = readField(state.entity, field);
  if (value === undefined) throw notFound(state);
  const target = context.stateOf(value);
  if (target?.hollow) throw notFound(target);
  return value;
}

/** Reads for a bounded batch from the entity's cohort. Calls that overlap wait, and mostly find their work done. */
async function inBatch(
  broker: Broker,
  field: FieldMetaData | undefined,
  state: StateManager,
  lacks: (state: StateManager) => boolean,
  read: (states: StateManager[]) => Promise<void>,
): Promise<StateManager[]> {
  const loads = (broker.loads ??= new Map());
  while (lacks(state) && loads.has(field)) await loads.get(field);
  if (!lacks(state)) return [];
  const batch = batchAround(
    state,
    broker.kernel.settings.fetchBatchSize,
    (each) => each.context === broker.context && lacks(each),
  );
  const reading = read(batch).finally(() => loads.delete(field));
  loads.set(
    field,
    reading.catch(() => undefined),
  );
  await reading;
  return batch;
}

function batchAround(state: StateManager, size: number, wanted: (state: StateManager) => boolean): StateManager[] {
  const batch = [state];
  const { cohort } = state;
  if (!cohort) return batch;
  const { members } = cohort;
  const ahead = members.indexOf(state, cohort.cursor);
  cohort.cursor = ahead >= 0 ? ahead : members.indexOf(state);
  for (let step = 1; step < members.length && batch.length < size; step++) {
    const member = members[(cohort.cursor + step) % members.length];
    if (member !== state && wanted(member)) batch.push(member);
  }
  return batch;
}
