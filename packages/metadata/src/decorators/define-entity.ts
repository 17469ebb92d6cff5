import { describeValue, MetadataError, suggest } from '@perdure/config';
import type { AnnotationName } from '../annotations/annotation-options';
import { declare } from '../annotations/declarations';
import type { EntityClass } from '../annotations/entity-class';
import type { EntityOptions } from '../annotations/model-options';
import type { ColumnOptions, TableOptions } from '../annotations/schema-options';
import { annotate, type MappingDecorator } from './decorator';

/** The decorators a member would carry. A plain options object is short for `Column(options)`. */
export type MemberDefinition = MappingDecorator | ColumnOptions | readonly (MappingDecorator | ColumnOptions)[];

export interface EntityDefinition<T> extends EntityOptions {
  table?: string | TableOptions;
  /** Class decorators. With `Embeddable()` or `MappedSuperclass()` among them, the class is no entity. */
  annotations?: readonly MappingDecorator[];
  /** Persistent fields and callback methods, by name. */
  fields: { readonly [Name in keyof T]?: MemberDefinition } & Readonly<Record<string, MemberDefinition | undefined>>;
}

const CLASS_KINDS: readonly AnnotationName[] = ['Entity', 'Embeddable', 'MappedSuperclass'];
const KEYS = ['name', 'abstract', 'construct', 'table', 'annotations', 'fields'];

/** Maps a class without decorator syntax, by applying the same decorators as values. Returns the class. */
export function defineEntity<Class extends EntityClass>(
  target: Class,
  definition: EntityDefinition<InstanceType<Class>>,
): Class {
  const { fields, annotations = [], table, ...entity } = definition;
  const refuse = (message: string): never => {
    throw new MetadataError([{ entity: target.name, message }]);
  };
  const hasKind = (): boolean => declare(target).annotations.some(({ name }) => CLASS_KINDS.includes(name));
  const unknown = Object.keys(definition).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) refuse(`defineEntity has no option "${unknown}".${suggest(unknown, KEYS)}`);
  if (typeof fields !== 'object' || fields === null)
    refuse(`defineEntity needs a "fields" object, not ${describeValue(fields)}.`);
  if (hasKind()) refuse('The class is mapped already; map it once, with decorators or with defineEntity.');

  for (const [name, member] of Object.entries(fields)) {
    for (const part of [member ?? []].flat().reverse()) {
      if (typeof part !== 'function' && typeof part !== 'object')
        refuse(`${name} takes decorators or column options such as { type: 'int' }, not ${describeValue(part)}.`);
      (typeof part === 'function' ? part : annotate('Column', part))(target.prototype, name);
    }
  }
  for (const decorator of [...annotations].reverse()) decorator(target);
  if (table !== undefined) annotate('Table', typeof table === 'string' ? { name: table } : table)(target);
  if (!hasKind() || Object.keys(entity).length > 0) annotate('Entity', entity)(target);
  return target;
}
