import type { EnumType } from '../annotations/constants';
import type { ClassThunk } from '../annotations/entity-class';
import type * as Model from '../annotations/model-options';
import type * as Schema from '../annotations/schema-options';
import { annotate, type MappingDecorator, type Requires, type Takes, withList, withOptions } from './decorator';

export const Id: Takes<Schema.TypeOptions> = withOptions('Id');
export const EmbeddedId = (target: ClassThunk): MappingDecorator => annotate('EmbeddedId', { target });
export const GeneratedValue: Takes<Model.GeneratedValueOptions> = withOptions('GeneratedValue');
export const Version: Takes<{ type?: 'int' | 'long' | 'bigint' | 'timestamp' }> = withOptions('Version');

export const Column: Takes<Schema.ColumnOptions> = withOptions('Column');
export const Columns: Requires<readonly Schema.ColumnOptions[]> = withList('Column');
export const Basic: Takes<Model.BasicOptions> = withOptions('Basic');
export const Persistent: Takes<Model.BasicOptions> = withOptions('Basic', 'Persistent');
/** A large value: text unless the type says otherwise, of any length. */
export const Lob: () => MappingDecorator = withOptions('Lob');
/** Stores an enum by its member's name, or by its position (the default), in place of its value. */
export const Enumerated = (value?: EnumType): MappingDecorator => annotate('Enumerated', { value });
export const Convert: Requires<Model.ConvertOptions> = withOptions('Convert');
export const Converts: Requires<readonly Model.ConvertOptions[]> = withList('Convert');
/** On a field, a `ValueHandler` or `FieldStrategy`; on a class, a `ClassStrategy`. */
export const Strategy = (value: Model.PluginSource): MappingDecorator => annotate('Strategy', { value });
/** Loading this field with `em.load` loads the named fetch group too. */
export const LoadFetchGroup = (value: string): MappingDecorator => annotate('LoadFetchGroup', { value });

export const Embedded = (target: ClassThunk, options?: Model.EmbeddedOptions): MappingDecorator =>
  annotate('Embedded', { ...options, target });
export const EmbeddedMapping: Takes<Schema.EmbeddedMappingOptions> = withOptions('EmbeddedMapping');

export const Index: Takes<Schema.IndexOptions> = withOptions('Index');
export const Unique: Takes<Schema.UniqueOptions> = withOptions('Unique');
export const ForeignKey: Takes<Schema.ForeignKeyOptions> = withOptions('ForeignKey');
