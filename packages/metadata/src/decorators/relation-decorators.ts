import type { FetchMode, NonpolymorphicType } from '../annotations/constants';
import type { ClassThunk } from '../annotations/entity-class';
import type * as Model from '../annotations/model-options';
import type * as Schema from '../annotations/schema-options';
import { annotate, type MappingDecorator, type Requires, type Takes, withList, withOptions } from './decorator';

export const ManyToOne = (target: ClassThunk, options?: Model.ManyToOneOptions): MappingDecorator =>
  annotate('ManyToOne', { ...options, target });
export const OneToOne = (target: ClassThunk, options?: Model.OneToOneOptions): MappingDecorator =>
  annotate('OneToOne', { ...options, target });
export const OneToMany = <T extends object, Sorted = T>(
  target: ClassThunk<T>,
  options?: Model.OneToManyOptions<Sorted>,
): MappingDecorator => annotate('OneToMany', { ...options, target });
export const ManyToMany = <T extends object, Sorted = T>(
  target: ClassThunk<T>,
  options?: Model.ManyToManyOptions<Sorted>,
): MappingDecorator => annotate('ManyToMany', { ...options, target });

export const JoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('JoinColumn');
export const JoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList('JoinColumn');
export const XJoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('JoinColumn', 'XJoinColumn');
export const XJoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList('JoinColumn', 'XJoinColumn');
export const JoinTable: Takes<Schema.JoinTableOptions> = withOptions('JoinTable');
/** The relation supplies the entity's id, or the named field of it. */
export const MapsId = (value?: string): MappingDecorator => annotate('MapsId', { value });
/** Names the field of the target that mirrors this one, where each side has storage of its own. */
export const InverseLogical = (value: string): MappingDecorator => annotate('InverseLogical', { value });
export const Nonpolymorphic = (value?: NonpolymorphicType): MappingDecorator => annotate('Nonpolymorphic', { value });
export const ClassCriteria = (value?: boolean): MappingDecorator => annotate('ClassCriteria', { value });
export const EagerFetchMode = (value: FetchMode): MappingDecorator => annotate('EagerFetchMode', { value });
