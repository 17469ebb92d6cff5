import type { EnumType, NonpolymorphicType } from '../annotations/constants';
import type { ClassThunk } from '../annotations/entity-class';
import type * as Model from '../annotations/model-options';
import type * as Schema from '../annotations/schema-options';
import { annotate, type MappingDecorator, type Requires, type Takes, withList, withOptions } from './decorator';

/** A collection or map of values, or of embeddables when the first argument is a class thunk. */
export function ElementCollection<Sorted = unknown>(options?: Model.ElementCollectionOptions<Sorted>): MappingDecorator;
export function ElementCollection<T extends object, Sorted = T>(
  target: ClassThunk<T>,
  options?: Model.CollectionOptions<Sorted>,
): MappingDecorator;
export function ElementCollection(
  first?: ClassThunk | Model.ElementCollectionOptions,
  options?: Model.CollectionOptions<unknown>,
): MappingDecorator {
  return annotate('ElementCollection', typeof first === 'function' ? { ...options, target: first } : first);
}

export const CollectionTable: Takes<Schema.CollectionTableOptions> = withOptions('JoinTable', 'CollectionTable');
export const ContainerTable: Takes<Schema.CollectionTableOptions> = withOptions('JoinTable', 'ContainerTable');
/** Fields to sort by when loading, as in `title DESC, id`. */
export const OrderBy = (value?: string): MappingDecorator => annotate('OrderBy', { value });
export const OrderColumn: Takes<Schema.OrderColumnOptions> = withOptions('OrderColumn');
/** The field is a `LargeCollection` or `LargeMap`, which never loads whole. */
export const LRS: () => MappingDecorator = withOptions('LRS');

export const ElementColumn: Takes<Schema.ColumnOptions> = withOptions('ElementColumn');
export const ElementColumns: Requires<readonly Schema.ColumnOptions[]> = withList('ElementColumn');
export const ElementJoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('ElementJoinColumn');
export const ElementJoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList('ElementJoinColumn');
export const ElementStrategy = (value: Model.PluginSource): MappingDecorator => annotate('ElementStrategy', { value });
export const ElementIndex: Takes<Schema.IndexOptions> = withOptions('ElementIndex');
export const ElementForeignKey: Takes<Schema.ForeignKeyOptions> = withOptions('ElementForeignKey');
export const ElementEmbeddedMapping: Takes<Schema.EmbeddedMappingOptions> = withOptions('ElementEmbeddedMapping');
export const ElementNonpolymorphic = (value?: NonpolymorphicType): MappingDecorator =>
  annotate('ElementNonpolymorphic', { value });
export const ElementClassCriteria = (value?: boolean): MappingDecorator => annotate('ElementClassCriteria', { value });

/** The map's key is a field of its value: the id unless named. */
export const MapKey: Takes<{ name?: string }> = withOptions('MapKey');
export const MapKeyClass = (target: ClassThunk): MappingDecorator => annotate('MapKeyClass', { target });
export const MapKeyColumn: Takes<Schema.ColumnOptions> = withOptions('KeyColumn', 'MapKeyColumn');
export const MapKeyJoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('KeyJoinColumn', 'MapKeyJoinColumn');
export const MapKeyJoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList(
  'KeyJoinColumn',
  'MapKeyJoinColumn',
);
export const MapKeyEnumerated = (value?: EnumType): MappingDecorator =>
  annotate('KeyEnumerated', { value }, 'MapKeyEnumerated');
export const KeyColumn: Takes<Schema.ColumnOptions> = withOptions('KeyColumn');
export const KeyColumns: Requires<readonly Schema.ColumnOptions[]> = withList('KeyColumn');
export const KeyJoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('KeyJoinColumn');
export const KeyJoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList('KeyJoinColumn');
export const KeyStrategy = (value: Model.PluginSource): MappingDecorator => annotate('KeyStrategy', { value });
export const KeyIndex: Takes<Schema.IndexOptions> = withOptions('KeyIndex');
export const KeyForeignKey: Takes<Schema.ForeignKeyOptions> = withOptions('KeyForeignKey');
export const KeyEmbeddedMapping: Takes<Schema.EmbeddedMappingOptions> = withOptions('KeyEmbeddedMapping');
export const KeyNonpolymorphic = (value?: NonpolymorphicType): MappingDecorator =>
  annotate('KeyNonpolymorphic', { value });
export const KeyClassCriteria = (value?: boolean): MappingDecorator => annotate('KeyClassCriteria', { value });
