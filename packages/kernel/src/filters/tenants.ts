// Keeps what a manager writes within its tenant. What it reads is kept there by a filter.
import { IllegalStateError } from '@perdure/config';
import { deepEqual, type FieldMetaData, locateError, type StateRow } from '@perdure/metadata';
import type { CheckedBulk } from '@perdure/query';
import type { Broker } from '../context/broker';
import { isUnassigned, keyOfEntity } from '../context/entity-keys';
import { readField, writeField } from '../enhance/field-access';
import { noTenant } from './view';
import { ALL_TENANTS } from './view-choice';

/** The state, or for a relation the key, that the field must have; `undefined` if any will do. */
function ownTenant({ view }: Broker, field: FieldMetaData): unknown {
  const { tenant } = view!.choice;
  if (tenant === undefined) throw noTenant(field.entity);
  if (tenant === ALL_TENANTS) return undefined;
  const { type, target } = field.value;
  try {
    return target ? target.identity.keyOfId(tenant) : type.toState(type.coerce(tenant));
  } catch (error) {
    throw locateError(error, field.entity.name, field.path);
  }
}

/** Gives a new entity the manager's tenant, unless it names one. */
export function assignTenant(broker: Broker, field: FieldMetaData, entity: object): void {
  const tenant = ownTenant(broker, field);
  if (tenant === undefined || !isUnassigned(readField(entity, field))) return;
  const { type, target } = field.value;
  writeField(
    entity,
    field,
    target ? broker.context.reference(target, tenant as string).entity : type.fromState(tenant),
  );
}

export function assertOwnTenant(broker: Broker, field: FieldMetaData, row: StateRow): void {
  const tenant = ownTenant(broker, field);
  const { target } = field.value;
  const state = row[field.slot];
  if (tenant === undefined || deepEqual(tenant, target && state ? keyOfEntity(target, state) : state)) return;
  throw otherTenant(field, "names another tenant than this entity manager's");
}

export function assertKeepsTenant({ view }: Broker, { type: { tenantField }, assignments }: CheckedBulk): void {
  if (tenantField && view!.choice.tenant !== ALL_TENANTS && assignments.some(({ field }) => field === tenantField))
    throw otherTenant(tenantField, 'cannot be assigned in a bulk update');
}

function otherTenant(field: FieldMetaData, fault: string): IllegalStateError {
  return new IllegalStateError(`${field.fullName} ${fault}. To write for other tenants, use { tenant: ALL_TENANTS }.`, {
    entity: field.entity.name,
    field: field.path,
  });
}
