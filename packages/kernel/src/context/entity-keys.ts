import { type ClassMetaData, type FieldMetaData, type Key, locateError } from '@perdure/metadata';
import { readField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { Status } from './status';

/** A generated field that has no value yet. `0` and `''` count, as strict TypeScript invites them as initialisers. */
export function isUnassigned(value: unknown): boolean {
  return value === undefined || value === null || value === 0 || value === 0n || value === '';
}

/** The key of any instance of `type`, managed or not; `undefined` while its id is incomplete. */
export function keyOfEntity(type: ClassMetaData, entity: object): Key | undefined {
  const state = stateOf(entity);
  if (state && state.status >= Status.Managed && state.type.root === type.root) return state.key;
  const { identity } = type;
  if (identity.single?.surrogate) return state?.key;
  const parts: unknown[] = [];
  for (const field of identity.components) {
    const own = partsOf(type, entity, field);
    if (!own) return undefined;
    parts.push(...own);
  }
  return identity.keyOfParts(parts);
}

/** The `@MapsId` relation that supplies an id field. */
export function supplierOf(type: ClassMetaData, field: FieldMetaData): FieldMetaData | undefined {
  return field.generation ? undefined : type.fields.find(({ mapsId }) => mapsId.includes(field));
}

function partsOf(type: ClassMetaData, entity: object, field: FieldMetaData): unknown[] | undefined {
  const supplier = supplierOf(type, field);
  if (supplier && !stateOf(entity)?.hollow && readField(entity, supplier)) {
    const supplied = partsOf(type, entity, supplier);
    return supplied && [supplied[supplier.mapsId.indexOf(field)]];
  }
  const value = readField(entity, field);
  if (value === undefined || value === null || (field.generation && isUnassigned(value))) return undefined;
  const { target } = field.value;
  if (target) {
    const key = value instanceof target.describedType ? keyOfEntity(target, value) : undefined;
    return key === undefined ? undefined : target.identity.partsOfKey(key);
  }
  try {
    return [field.value.type.toState(value)];
  } catch (error) {
    throw locateError(error, type.name, field.path);
  }
}
