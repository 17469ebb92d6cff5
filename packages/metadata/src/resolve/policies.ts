// What a class asks to have done on every read or write: filters, tenancy, soft delete, timestamps and validation.
import { describeValue } from '@perdure/config';
import type { AnnotationName } from '../annotations/annotation-options';
import type { AnnotationSet } from '../annotations/annotation-set';
import type { StandardSchema } from '../annotations/policy-options';
import type { ClassMetaData } from '../model/class-meta-data';
import type { FieldMetaData } from '../model/field-meta-data';
import { refuse } from './problems';

export const TENANT_FILTER = 'tenant';
export const SOFT_DELETE_FILTER = 'softDelete';

const ROLES = ['TenantId', 'SoftDelete', 'CreationTimestamp', 'UpdateTimestamp'] as const;

/** The fields that are timestamps unless they say otherwise. */
export const impliesTimestamp = (annotations: AnnotationSet): boolean =>
  ROLES.some((name) => name !== 'TenantId' && annotations.has(name));

export function readValidators(annotations: AnnotationSet): StandardSchema[] {
  return annotations.all('Validate').map(({ value }) => {
    if (typeof (value as Partial<StandardSchema> | undefined)?.['~standard']?.validate === 'function') return value;
    return refuse(`@Validate takes a Standard Schema, such as one of Zod's, not ${describeValue(value)}.`);
  });
}

export function resolveClassPolicies(type: ClassMetaData): void {
  type.tenantField ??= type.superclass?.tenantField;
  type.softDeleteField ??= type.superclass?.softDeleteField;
  for (const { name, condition, enabled = false } of type.annotations.all('Filter')) {
    if (typeof name !== 'string' || typeof condition !== 'string')
      refuse('A @Filter needs a "name" and a "condition".');
    if (name === TENANT_FILTER || name === SOFT_DELETE_FILTER) refuse(`The filter name "${name}" is Perdure's own.`);
    if (type.filters.some((other) => other.name === name)) refuse(`It has two filters named "${name}".`);
    type.filters.push({ name, condition, enabled });
  }
}

export function readFieldPolicies(field: FieldMetaData): void {
  const { annotations, declaringType: type } = field;
  field.validators = readValidators(annotations);
  // In an embeddable they stay unread, and so are refused.
  const [role, other] = type.embeddedIn ? [] : ROLES.filter((name) => annotations.get(name));
  if (role === undefined) return;
  if (other) refuse(`@${role} and @${other} exclude each other.`);
  checkRole(field, role);
  if (role === 'TenantId' || role === 'SoftDelete') {
    const key = role === 'TenantId' ? 'tenantField' : 'softDeleteField';
    if (type[key]) refuse(`${type[key].fullName} has @${role} already.`);
    type[key] = field;
  } else {
    field.timestamp = role === 'CreationTimestamp' ? 'creation' : 'update';
    if (field.timestamp === 'creation') field.updatable = false;
  }
}

function checkRole(field: FieldMetaData, role: AnnotationName): void {
  const isTenant = role === 'TenantId';
  const isValue = field.value.kind === 'basic' && !field.container && !field.stream && field.eager;
  if (!(isValue || (isTenant && field.relation === 'many-to-one')))
    refuse(`@${role} needs a single value that is not lazy${isTenant ? ', or a @ManyToOne' : ''}.`);
  if (field.version || field.generation || (field.id && !isTenant))
    refuse(`@${role} cannot be on ${isTenant ? '' : 'an id, '}a version or a generated field.`);
  // A statement on the whole hierarchy has to reach it.
  if (field.declaringType.superclass && role !== 'CreationTimestamp')
    refuse(`@${role} belongs on a field of ${field.declaringType.root.name}, the root of the hierarchy.`);
}
