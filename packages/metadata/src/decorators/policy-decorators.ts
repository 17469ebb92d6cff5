import type { FilterOptions, StandardSchema } from '../annotations/policy-options';
import { annotate, type MappingDecorator, type Requires, withList, withOptions } from './decorator';

/** A condition that hides rows from the managers that turn it on. */
export const Filter: Requires<FilterOptions> = withOptions('Filter');
export const Filters: Requires<readonly FilterOptions[]> = withList('Filter');
/** The field says which tenant an entity belongs to. A manager sees and writes only its own tenant's. */
export const TenantId: () => MappingDecorator = withOptions('TenantId');
/** `remove` sets this timestamp or boolean in place of deleting the row, which is hidden from then on. */
export const SoftDelete: () => MappingDecorator = withOptions('SoftDelete');
/** Set as the entity is inserted, unless it has a value. */
export const CreationTimestamp: () => MappingDecorator = withOptions('CreationTimestamp');
/** Set as the entity is inserted, unless it has a value, and whenever it is updated. */
export const UpdateTimestamp: () => MappingDecorator = withOptions('UpdateTimestamp');
/** Checks a field's value, or on a class an object of its fields, before it is written. */
export const Validate = (schema: StandardSchema): MappingDecorator => annotate('Validate', { value: schema });
