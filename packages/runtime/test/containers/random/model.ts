import type { MappingDecorator } from 'perdure';
import type { BasicKind } from './basic-kinds';

export type AnyClass = new () => any;

export interface EmbeddableSpec {
  readonly kind: 'embeddable';
  readonly type: AnyClass;
  readonly fields: FieldSpec[];
}

export interface EntitySpec {
  readonly kind: 'entity';
  readonly type: AnyClass;
  readonly superclass: EntitySpec | undefined;
  readonly hierarchy: Hierarchy;
  readonly abstract: boolean;
  /** Its own, without inherited ones. */
  readonly fields: FieldSpec[];
  readonly annotations: MappingDecorator[];
  readonly notes: string[];
  secondaryTable?: string;
}

export type ValueSpec = BasicKind | EmbeddableSpec | EntitySpec;

export interface Hierarchy {
  readonly classes: EntitySpec[];
  /** Some subclasses have tables of their own. */
  readonly perClass: boolean;
  /** The field that holds each entity's unique label, by which the test knows it. */
  readonly label: string;
  /** The members that are the test's own concern: ids, the version and the label. */
  readonly members: Record<string, MappingDecorator[]>;
  id: IdSpec;
}

export interface IdSpec {
  readonly columns: number;
  /** None for a datastore id. */
  readonly fields: readonly string[];
  /** The assigned id fields of the entity with this number. */
  assign?(serial: number): object;
}

export interface FieldSpec {
  readonly name: string;
  readonly value: ValueSpec;
  readonly decorators: MappingDecorator[];
  readonly notes: string[];
  nullable?: boolean;
  container?: 'array' | 'set' | 'map';
  /** Absent for a map that is keyed by its elements' labels. */
  key?: ValueSpec;
  order?: 'indexed' | 'ascending' | 'descending';
  large?: boolean;
  /** It is part of the id. */
  fixed?: boolean;
  /** An entity can be in this field of one owner only. */
  exclusive?: boolean;
  /** Cascades everything, and removes orphans. */
  owns?: boolean;
  /** The database forgets the link when the element goes, whether or not this field is loaded. */
  selfCleaning?: boolean;
  /** The other side of a two-way relation. The copy stores this side, and works that one out. */
  mirror?: FieldSpec;
  mirrors?: FieldSpec;
}

export interface Model {
  readonly hierarchies: Hierarchy[];
  readonly properties: Record<string, unknown>;
  readonly fetchGroups: string[];
}

export function fieldsOf({ superclass, fields }: EntitySpec): FieldSpec[] {
  return [...(superclass ? fieldsOf(superclass) : []), ...fields];
}

export function isA(spec: EntitySpec | undefined, other: EntitySpec): boolean {
  return spec !== undefined && (spec === other || isA(spec.superclass, other));
}

/** For the report of a failure. */
export function describeModel({ hierarchies, properties }: Model): string {
  const value = (spec: ValueSpec): string => {
    if (spec.kind === 'embeddable') return `{ ${spec.fields.map(field).join('; ')} }`;
    return spec.kind === 'basic' ? spec.name : spec.type.name;
  };
  const field = (spec: FieldSpec): string => {
    const flags = (['nullable', 'large', 'fixed', 'owns'] as const).filter((flag) => spec[flag]);
    const other = (spec.mirror ?? spec.mirrors)?.name;
    const words = [spec.container, spec.key && `${value(spec.key)} ->`, value(spec.value), spec.order, ...flags];
    return `${spec.name}: ${[...words, ...spec.notes, other && `<> ${other}`].filter(Boolean).join(' ')}`;
  };
  const entity = ({ type, superclass, abstract, notes, fields }: EntitySpec): string[] => [
    `${abstract ? 'abstract ' : ''}${type.name}${superclass ? ` extends ${superclass.type.name}` : ''} (${notes.join(', ')})`,
    ...fields.map((each) => `  ${field(each)}`),
  ];
  return [JSON.stringify(properties), ...hierarchies.flatMap(({ classes }) => classes.flatMap(entity))].join('\n');
}
