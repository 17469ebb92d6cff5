import type { AnnotationName, AnnotationOptions, ValueAnnotationOptions } from '../annotations/annotation-options';
import type { CascadeType } from '../annotations/constants';
import type { EntityClass } from '../annotations/entity-class';
import type { EnumSource } from '../annotations/schema-options';
import { opaqueType } from '../types/built-in-types';
import type { ValueType } from '../types/value-type';
import type { ClassMetaData } from './class-meta-data';
import type { FieldMetaData } from './field-meta-data';

export type ValueRole = 'value' | 'element' | 'key';
export type Cascade = Exclude<CascadeType, 'ALL'>;

/** A container has no column of its own, so on one these annotations speak of its elements. */
const ELEMENT_BY_DEFAULT: readonly string[] = [
  'Column',
  'Enumerated',
  'EmbeddedMapping',
  'Nonpolymorphic',
  'ClassCriteria',
];

/** What a field holds: its one value, the elements of its collection or map, or its map's keys. */
export class ValueMetaData {
  /** The type as declared or inferred: a built-in name, a name of the user's, or a class. */
  declaredType: string | EntityClass | undefined;
  array = false;
  enumSource: EnumSource | undefined;
  /** How a basic value is checked and copied. The mapping sets it from the value's handler. */
  type: ValueType = opaqueType;
  /** The entity or embeddable, for a value that is not basic. */
  target: ClassMetaData | undefined;
  cascade: ReadonlySet<Cascade> = new Set();
  /** The relation never refers to a subclass of its target. */
  exact = false;
  /** It never refers to a subclass that has a table of its own. */
  ownFamilyOnly = false;
  /** The store joins on columns outside the target's key, and so needs a target's state to write this value. */
  needsLoadedTarget = false;

  constructor(
    readonly field: FieldMetaData,
    readonly role: ValueRole,
    readonly kind: 'basic' | 'entity' | 'embedded',
  ) {}

  annotation<Name extends keyof ValueAnnotationOptions>(name: Name): AnnotationOptions[Name] | undefined {
    return this.field.annotations.get(this.annotationName(name)) as AnnotationOptions[Name] | undefined;
  }

  annotations<Name extends keyof ValueAnnotationOptions>(name: Name): AnnotationOptions[Name][] {
    return this.field.annotations.all(this.annotationName(name)) as AnnotationOptions[Name][];
  }

  private annotationName(name: keyof ValueAnnotationOptions): AnnotationName {
    if (this.role === 'value') return name;
    if (this.role === 'key') return `Key${name}`;
    return ELEMENT_BY_DEFAULT.includes(name) && !this.field.annotations.has(`Element${name}`) ? name : `Element${name}`;
  }
}
