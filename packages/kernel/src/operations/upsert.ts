import { describeValue, IllegalArgumentError } from '@perdure/config';
import {
  type ClassMetaData,
  type FieldMetaData,
  type Key,
  unfit,
  type ValueMetaData,
  withInner,
} from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { isUnassigned } from '../context/entity-keys';
import { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { itemsOf } from '../enhance/containers';
import { readField } from '../enhance/field-access';
import { flushBeforeRead } from '../flush/auto-flush';
import { type Change, ChangeBuilder } from '../flush/changes';
import { initialize } from '../flush/managed-fields';
import { MissingState } from '../flush/missing-state';
import { generateValues, NewKeys } from '../flush/new-keys';
import { validate } from '../flush/validation';
import { isEntityData, keyOfSource } from '../merge/merge-sources';
import { applyWrites, type FieldWrite, instantiate, MergeReader } from '../merge/merge-values';
import { inSomeTransaction, markStale } from '../queries/retention';
import { generatesNumbers } from './persist';

export interface UpsertOptions<Paths extends string = string> {
  /** The fields of the unique constraint that tells whether a row is there already. By default, the id. */
  on?: readonly Paths[];
  /** The fields to set in a row that is there. By default, all that its data has. `[]` leaves such rows alone. */
  update?: readonly Paths[];
}

const relatedRoots = new WeakMap<ClassMetaData, ReadonlySet<ClassMetaData>>();

/** Inserts rows, or updates those that are there, without reading them first. Gives their keys in the same order. */
export async function upsert(
  broker: Broker,
  type: ClassMetaData,
  data: readonly unknown[],
  options: UpsertOptions | undefined,
  flushesFirst: boolean,
): Promise<Key[]> {
  if (type.abstract) throw refusal(type, `cannot insert a ${type.name}, which is abstract`);
  const on = options?.on === undefined ? type.identity.components : fieldsNamed(type, 'on', options.on);
  if (on.length === 0 || on.some((field) => field.id && (field.surrogate || generatesNumbers(field))))
    throw refusal(
      type,
      `needs "on" to name the fields of a unique constraint of ${type.name}, other than a generated id`,
    );
  const allowed = options?.update && fieldsNamed(type, 'update', options.update);
  const fixed = allowed?.find((field) => !isUpdatable(field));
  if (fixed) throw refusal(type, `cannot update ${fixed.fullName}`, fixed);
  if (data.length === 0) return [];
  if (flushesFirst) await flushBeforeRead(broker, rootsAround(type), type, broker.kernel.planner.bare);

  const missing = new MissingState(broker);
  const reader = new MergeReader((given, via) => {
    const { entity } = relatedState(broker, given, via, missing);
    return () => entity;
  });
  const rows = Array.from(data, (item) => readItem(broker, type, reader, item));
  if (missing.any) await missing.read();
  if (broker.kernel.model.hasValidators)
    await validate(
      broker,
      rows.map(({ state }) => state),
    );

  const builder = new ChangeBuilder(broker);
  const stamped = broker.kernel.model.enhance(type).timestamps.filter(({ timestamp }) => timestamp === 'update');
  const changes = rows.map(({ state, given }): Change => {
    const changed = given.filter((field) => (allowed?.includes(field) ?? isUpdatable(field)) && !on.includes(field));
    const change = builder.insert(state);
    state.row = change.after;
    return { ...change, changed: changed.length > 0 ? [...new Set([...changed, ...stamped])] : changed };
  });
  try {
    return await inSomeTransaction(broker, async () => {
      const keys = new NewKeys(broker);
      await generateValues(broker, changes);
      for (const { state } of changes) keys.assign(state);
      return broker.store.upsert({ type, on, changes }, keys);
    });
  } catch (error) {
    broker.transaction?.doom(error);
    throw error;
  } finally {
    markStale(broker, [type.root]);
  }
}

/** Makes the entity that would be inserted. It is never managed. */
function readItem(
  broker: Broker,
  type: ClassMetaData,
  reader: MergeReader,
  item: unknown,
): { state: StateManager; given: FieldMetaData[] } {
  if (typeof item !== 'object' || item === null || Array.isArray(item))
    throw refusal(type, `takes objects of a ${type.name}'s fields, not ${describeValue(item)}`);
  const writes = reader.fields(type, item, undefined, () => true);
  const entity = applyWrites(instantiate(type), writes);
  for (const field of type.slots) assertWritable(type, field, readField(entity, field));
  const state = new StateManager(
    entity,
    broker.kernel.model.enhance(type),
    undefined,
    Status.New,
    undefined,
    undefined,
  );
  initialize(broker, state);
  return { state, given: givenFields(entity, writes) };
}

/** An embeddable that is given as null has all of its fields given. */
function givenFields(entity: object, writes: readonly FieldWrite[]): FieldMetaData[] {
  return writes.flatMap(({ field }) => (field.embedded && !readField(entity, field) ? withInner(field) : [field]));
}

function assertWritable(type: ClassMetaData, field: FieldMetaData, value: unknown): void {
  if (value === undefined || value === null) return;
  if (field.container ? !field.large && itemsOf(field, value).length > 0 : field.mappedBy || field.stream)
    throw refusal(type, `writes only an entity's own row, and ${field.fullName} is not in it. Use merge`, field);
  if ((field.version || (field.id && generatesNumbers(field))) && !isUnassigned(value))
    throw refusal(type, `cannot test or set ${field.fullName}. Leave it out, or use merge`, field);
}

function relatedState(broker: Broker, given: unknown, via: ValueMetaData, missing: MissingState): StateManager {
  const target = via.target!;
  const key = isEntityData(target, given) ? keyOfSource(target, given) : target.identity.keyOfId(given);
  if (key === undefined) unfit(`a stored ${target.name} or its id`, given);
  const state = broker.context.reference(target, key);
  if (state.hollow && (via.needsLoadedTarget || broker.view?.filterSet.hides(target))) missing.reference(state);
  return state;
}

const isUpdatable = (field: FieldMetaData): boolean =>
  field.updatable && !field.id && !field.version && !field.container && field !== field.entity.tenantField;

function fieldsNamed(type: ClassMetaData, option: string, paths: readonly string[]): FieldMetaData[] {
  if (!Array.isArray(paths) || !paths.every((path) => typeof path === 'string'))
    throw new IllegalArgumentError(`"${option}" is an array of field names, not ${describeValue(paths)}.`);
  const fields = [...new Set(paths.flatMap((path) => withInner(type.getField(path))))];
  const outside = fields.find((field) => field.container ?? field.mappedBy);
  if (outside) throw refusal(type, `cannot use ${outside.fullName}, which is not in its entity's row`, outside);
  return option === 'on' ? fields.filter((field) => !field.embedded) : fields;
}

/** The classes whose pending changes the rows may meet or refer to. */
function rootsAround(type: ClassMetaData): ReadonlySet<ClassMetaData> {
  let roots = relatedRoots.get(type);
  if (!roots) {
    const targets = type.slots.flatMap(({ reference, value }) => (reference ? [value.target!.root] : []));
    relatedRoots.set(type, (roots = new Set([type.root, ...targets])));
  }
  return roots;
}

function refusal(type: ClassMetaData, fault: string, field?: FieldMetaData): IllegalArgumentError {
  return new IllegalArgumentError(`upsert ${fault}.`, { entity: type.name, field: field?.path });
}
