// The fields that Perdure itself fills: timestamps, a tenant and the mark of a soft delete.
import { type FieldMetaData, type Metamodel, type Problems, refuse, type StateRow } from '@perdure/metadata';
import type { Checked, CheckedBulk } from '@perdure/query';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { readField, writeField } from '../enhance/field-access';
import { assignTenant } from '../filters/tenants';
import { deletionMark } from '../operations/soft-delete';

/** For use once the mapping has given each field its type. */
export function checkManagedFields(model: Metamodel, problems: Problems): void {
  for (const field of new Set(model.entities.flatMap((type) => type.fields))) {
    const marksDeletion = field.entity.softDeleteField === field;
    if (!field.timestamp && !marksDeletion) continue;
    problems.guard(field, () => {
      const { storage, name } = field.value.type;
      if (storage !== 'timestamp' && !(marksDeletion && name === 'boolean'))
        refuse(`It must be a timestamp${marksDeletion ? ' or a boolean' : ''}, not of type '${name}'.`);
      if (marksDeletion && storage === 'timestamp' && !field.nullable)
        refuse('It is null until its entity is removed, so it must be nullable.');
      if (!field.insertable || (!field.updatable && field.timestamp !== 'creation'))
        refuse('Perdure has to write it, so its column cannot be read-only.');
    });
  }
}

/** Gives a new entity what it has from the start. */
export function initialize(broker: Broker, { type, entity }: StateManager): void {
  const { tenantField, softDeleteField: mark } = type;
  if (tenantField) assignTenant(broker, tenantField, entity);
  if (mark?.value.type.name === 'boolean' && readField(entity, mark) === undefined) writeField(entity, mark, false);
}

export function stampUpdate({ enhanced }: StateManager, row: StateRow, changed: FieldMetaData[], now: number): void {
  for (const field of enhanced.timestamps) {
    if (field.timestamp !== 'update') continue;
    row[field.slot] = now;
    if (!changed.includes(field)) changed.push(field);
  }
}

/** Makes a bulk statement do what a flush would: set update timestamps, and mark rows in place of deleting them. */
export function withManagedFields(query: CheckedBulk): CheckedBulk {
  const { softDeleteField, fields } = query.type;
  const mark = query.kind === 'delete' ? softDeleteField : undefined;
  if (query.kind === 'delete' && !mark) return query;
  const added = fields.filter(
    (each) => each === mark || (each.timestamp === 'update' && !query.assignments.some(({ field }) => field === each)),
  );
  const valueOf = (field: FieldMetaData, at: number): Checked => ({
    op: 'argument',
    index: query.binders.length + at,
    type: { kind: 'scalar', name: field.value.type.storage as 'timestamp' | 'boolean', value: field.value },
    args: [],
  });
  return {
    ...query,
    kind: 'update',
    assignments: [...query.assignments, ...added.map((field, at) => ({ field, value: valueOf(field, at) }))],
    binders: [
      ...query.binders,
      ...added.map((field) => () => (field === mark ? deletionMark(field, Date.now()) : Date.now())),
    ],
  };
}
