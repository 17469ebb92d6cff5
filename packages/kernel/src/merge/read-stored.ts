import type { ClassMetaData, FieldMetaData, Key } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { findAll, isCurrent } from '../fetch/find';
import { addTo, groupBy } from '../fetch/grouping';
import { Loader } from '../fetch/loader';
import type { FieldFilter } from './field-filter';
import { givenValue } from './merge-values';

/** An object that is being merged, and the key of the row that it may stand for. */
interface Given {
  readonly type: ClassMetaData;
  readonly object: object;
  readonly key: Key | undefined;
  readonly filter: FieldFilter;
}

const typeOf = ({ type }: Given): ClassMetaData => type;

/** Brings the stored entities for these objects into the manager. Gives `undefined` if they are all there. */
export function readStored(broker: Broker, given: readonly Given[]): Promise<void> | undefined {
  const { context, kernel } = broker;
  for (const { type, key } of given) {
    const lacks = key !== undefined && !isCurrent(context.lookup(type, key));
    if (lacks || (key !== undefined && kernel.planner.current.leadsOn(type))) return readByClass(broker, given);
  }
  return undefined;
}

async function readByClass(broker: Broker, given: readonly Given[]): Promise<void> {
  const { current } = broker.kernel.planner;
  for (const [type, group] of groupBy(given, typeOf)) {
    const keyed = group.filter(({ key }) => key !== undefined);
    const stored = await findAll(
      broker,
      type,
      keyed.map(({ key }) => key!),
      current,
    );
    // The flush needs the collections that are replaced, and they bring the rows of most of the merged elements.
    const loader = new Loader(broker);
    for (const [field, owners] of replacedCollections(keyed, stored)) await loader.fieldOf(owners, field, current);
    await loader.completeLoaded(current);
  }
}

function replacedCollections(
  given: readonly Given[],
  stored: readonly (StateManager | undefined)[],
): Map<FieldMetaData, StateManager[]> {
  const owners = new Map<FieldMetaData, StateManager[]>();
  given.forEach(({ type, object, filter }, at) => {
    const state = stored[at];
    if (!state || state.entity === object) return;
    for (const field of type.fields) {
      const isMerged =
        field.container && !field.large && field.value.cascade.has('MERGE') && (filter?.has(field.name) ?? true);
      if (isMerged && givenValue(object, field) !== undefined) addTo(owners, field, state);
    }
  });
  return owners;
}
