import { IllegalArgumentError, suggest } from '@perdure/config';
import type { AnnotationSet } from '../annotations/annotation-set';
import type { LifecycleEvent } from '../annotations/constants';
import type { EntityClass } from '../annotations/entity-class';
import type { FilterOptions, StandardSchema } from '../annotations/policy-options';
import type { FieldMetaData } from './field-meta-data';
import type { Identity } from './identity';
import { ROW_HEADER_LENGTH } from './state-row';
import type { ValueMetaData } from './value-meta-data';

export type LifecycleCallback = (entity: object) => unknown;

/** An entity, or one use of an embeddable, as one factory sees it. */
export class ClassMetaData<T extends object = object> {
  /** The position among the repository's entities, for tables that are indexed by class. */
  index = -1;
  /** The nearest superclass that is an entity. */
  superclass: ClassMetaData | undefined;
  /** The topmost entity of the hierarchy, within which ids are unique. */
  root: ClassMetaData = this;
  readonly subclasses: ClassMetaData[] = [];
  abstract = false;
  /** Loading calls the constructor. */
  construct = false;
  /** The class's properties, inherited ones first. */
  readonly fields: FieldMetaData[] = [];
  /** The fields of this class's `StateRow` in slot order: `fields` and, below each, its embedded ones. */
  readonly slots: FieldMetaData[] = [];
  identity!: Identity;
  versionField: FieldMetaData | undefined;
  /** The store detects concurrent changes, with or without a version field. */
  versioned = false;
  tenantField: FieldMetaData | undefined;
  softDeleteField: FieldMetaData | undefined;
  /** The filters that this class declares. Those of its superclasses hold for it too. */
  readonly filters: Required<FilterOptions>[] = [];
  /** Its superclasses' come first. */
  validators: readonly StandardSchema[] = [];
  readonly callbacks: Partial<Record<LifecycleEvent, readonly LifecycleCallback[]>> = {};
  /** Each fetch group's fields, with how often a path may follow each. */
  readonly fetchGroups = new Map<string, ReadonlyMap<FieldMetaData, number>>();
  readonly extensions = new Map<string, unknown>();

  constructor(
    readonly describedType: EntityClass<T>,
    readonly name: string,
    readonly annotations: AnnotationSet,
    /** For an embeddable: the value that it is used as. */
    readonly embeddedIn?: ValueMetaData,
  ) {}

  get rowLength(): number {
    return ROW_HEADER_LENGTH + this.slots.length;
  }

  get idFields(): FieldMetaData[] {
    return this.fields.filter((field) => field.id && !field.surrogate);
  }

  /** This class and every entity below it, superclasses first. */
  get hierarchy(): ClassMetaData[] {
    return [this, ...this.subclasses.flatMap((subclass) => subclass.hierarchy)];
  }

  isA(other: ClassMetaData): boolean {
    return this === other || (this.superclass?.isA(other) ?? false);
  }

  /** Finds a field by name, or by a dotted path through single embeddables. */
  findField(path: string): FieldMetaData | undefined {
    const own = this.fields.find((field) => field.name === path && !field.surrogate);
    const dot = path.indexOf('.');
    return own ?? (dot < 0 ? undefined : this.findField(path.slice(0, dot))?.embedded?.findField(path.slice(dot + 1)));
  }

  getField(path: string): FieldMetaData {
    const field = this.findField(path);
    if (!field) throw new IllegalArgumentError(this.describeMissing(path), { entity: this.name, field: path });
    return field;
  }

  describeMissing(path: string): string {
    const names = this.fields
      .filter((field) => !field.surrogate)
      .flatMap(({ name, embedded }) => [name, ...(embedded?.fields.map((inner) => `${name}.${inner.name}`) ?? [])]);
    return `${this.name} has no persistent field "${path}".${suggest(path, names)}`;
  }
}
