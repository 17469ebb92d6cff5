import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import { LIFECYCLE_EVENTS } from '../../annotations/constants';
import { ClassDeclaration, decoratorsOf, designTypeOf } from '../../annotations/declarations';
import type { EntityClass } from '../../annotations/entity-class';
import { CLASS_KINDS, kebab } from '../vocabulary/model-shapes';
import type { ClassFinder } from './class-finder';
import { FieldTypes } from './field-types';
import type { XmlClass, XmlMember } from './read-document';

/** The option by which XML replaces one of several annotations of a kind. Of other kinds, it replaces all. */
const KEYS: Partial<Record<AnnotationName, string>> = {
  SequenceGenerator: 'name',
  TableGenerator: 'name',
  NamedQuery: 'name',
  NamedNativeQuery: 'name',
  SqlResultSetMapping: 'name',
  NamedEntityGraph: 'name',
  FetchGroup: 'name',
  Filter: 'name',
  AttributeOverride: 'name',
  AssociationOverride: 'name',
  MappingOverride: 'name',
  Convert: 'attributeName',
  Extension: 'key',
};

export const isCallback = ({ name }: Annotation): boolean => (LIFECYCLE_EVENTS as readonly string[]).includes(name);
export const isClassKind = ({ name }: Annotation): boolean => Object.hasOwn(CLASS_KINDS, name);

function replaces(newer: Annotation, older: Annotation): boolean {
  const key = KEYS[newer.name];
  if (isClassKind(newer)) return isClassKind(older);
  return newer.name === older.name && (!key || Reflect.get(newer.options, key) === Reflect.get(older.options, key));
}

export interface OverlayContext {
  readonly finder: ClassFinder;
  /** Whether the whole unit is metadata-complete. */
  readonly complete: boolean;
  problem(member: XmlMember, message: string): void;
}

/** What a class declares once an element has overridden `before`, by the rules of JPA. `before` is not changed. */
export function overlay(
  target: EntityClass,
  before: ClassDeclaration | undefined,
  xml: XmlClass,
  context: OverlayContext,
): ClassDeclaration {
  const complete = xml.complete || context.complete;
  const result = (complete ? undefined : before?.copy()) ?? new ClassDeclaration();
  const [kind, ...given] = context.finder.bindAll(xml.annotations);
  const { name, construct, abstract } = (before?.annotations.find(isClassKind)?.options ?? {}) as Record<
    string,
    unknown
  >;
  // Whether a class is abstract or needs its constructor is a fact about its code, which no mapping changes.
  const kept = kind.name === 'Entity' ? { name: complete ? undefined : name, construct, abstract } : { construct };
  const options = Object.fromEntries(
    Object.entries({ ...kept, ...kind.options }).filter(([, each]) => each !== undefined),
  );
  const own = [{ ...kind, options }, ...given];
  result.annotations = [...own, ...result.annotations.filter((older) => !own.some((newer) => replaces(newer, older)))];

  const events = xml.callbacks.map(({ annotations }) => annotations[0].name);
  for (const [member, annotations] of result.members)
    result.members.set(
      member,
      annotations.filter(({ name }) => !events.includes(name)),
    );
  for (const field of xml.fields) {
    const decorated = before?.members.get(field.name) ?? decoratorsOf(target)?.members.get(field.name) ?? [];
    const callbacks = result.annotationsOf(field.name).filter(isCallback);
    result.members.set(field.name, [...fieldAnnotations(target, field, decorated, context), ...callbacks]);
  }
  for (const callback of xml.callbacks) {
    if (typeof Object.getOwnPropertyDescriptor(target.prototype, callback.name)?.value === 'function')
      result.annotationsOf(callback.name).push(...callback.annotations);
    else
      context.problem(
        callback,
        `<${kebab(callback.annotations[0].name)}> must name a method of ${target.name} itself.`,
      );
  }
  return result;
}

function fieldAnnotations(
  target: EntityClass,
  member: XmlMember,
  decorated: readonly Annotation[],
  context: OverlayContext,
): Annotation[] {
  if (member.annotations.length === 0) return [];
  const field = new FieldTypes(context.finder.bindAll(member.annotations), member.place);
  field.inherit(new FieldTypes(decorated));
  field.infer(designTypeOf(target, member.name));
  if (field.needsTarget) {
    const [{ name }] = member.annotations;
    const attribute = name.startsWith('Embedded') ? 'perdure:class' : 'target-entity';
    context.problem(member, `<${kebab(name)}> needs a "${attribute}", as JavaScript keeps no field types.`);
  }
  return field.annotations;
}
