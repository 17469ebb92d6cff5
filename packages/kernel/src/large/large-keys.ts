import { type FieldMetaData, locateError, unfit, type ValueMetaData } from '@perdure/metadata';
import { toState, valueTracker } from '../enhance/trackers';

/** What a large field's entries are looked up by: a map's key, or a collection's element. */
export const lookupOf = (field: FieldMetaData): ValueMetaData => field.key ?? field.mapKey?.value ?? field.value;

/** Checks a key or element, and gives its state. */
export function lookupState(field: FieldMetaData, key: unknown): unknown {
  const lookup = lookupOf(field);
  const { kind, target } = lookup;
  try {
    if (kind === 'entity' && !(key instanceof target!.describedType)) unfit(`a ${target!.name}`, key);
    return toState(valueTracker(lookup), key) ?? unfit('a value', key);
  } catch (error) {
    throw locateError(error, field.entity.name, field.path);
  }
}
