import { suggest } from '@perdure/config';
import { AnnotationSet } from '../annotations/annotation-set';
import type { EntityClass } from '../annotations/entity-class';
import { ClassMetaData } from '../model/class-meta-data';
import { FieldMetaData } from '../model/field-meta-data';
import { ROW_HEADER_LENGTH } from '../model/state-row';
import type { ValueMetaData } from '../model/value-meta-data';
import { classAnnotationsOf, type Member, membersOf, misplacedIn } from './class-members';
import { readField } from './field-kinds';
import { readGenerators } from './generators';
import { applyOverrides, mappingOverride, type Override, overridesBelow, overridesIn } from './overrides';
import { readFieldPolicies, readValidators } from './policies';
import { refuse } from './problems';
import { isMarked, type Resolution } from './resolution';

/** Adds the fields that a class declares, with those of its embeddables, and gives each a slot in `row`. */
export function resolveFields(
  resolution: Resolution,
  type: ClassMetaData,
  row: ClassMetaData,
  outer: Override[],
): void {
  const { problems } = resolution;
  const members = membersOf(type.describedType);
  const overrides = [...outer, ...overridesIn(type.annotations)];
  const subject = type.embeddedIn?.field ?? type;
  for (const message of misplacedIn(type.describedType)) problems.add(subject, message);
  for (const { path, label } of overrides) {
    const name = String(path).split('.')[0];
    if (members.some((member) => member.name === name)) continue;
    const hint = suggest(
      name,
      members.map((member) => member.name),
    );
    problems.add(
      subject,
      `@${label} names "${name}", which ${type.name} does not have from an embeddable or mapped superclass.${hint}`,
    );
  }
  readClassTraits(type);
  problems.guard(type, () => {
    type.validators = [...(type.superclass?.validators ?? []), ...readValidators(type.annotations)];
  });

  for (const member of members) {
    const field = new FieldMetaData(
      type,
      member.name,
      new AnnotationSet(applyOverrides(member.annotations, member.name, overrides)),
    );
    problems.watch(field);
    problems.guard(field, () => addField(resolution, field, member, row, overridesBelow(overrides, member.name)));
  }
}

export function addSlot(row: ClassMetaData, field: FieldMetaData): void {
  field.slot = ROW_HEADER_LENGTH + row.slots.push(field) - 1;
  field.declaringType.fields.push(field);
}

function addField(
  resolution: Resolution,
  field: FieldMetaData,
  member: Member,
  row: ClassMetaData,
  overrides: Override[],
): void {
  const type = field.declaringType;
  if (type.findField(field.name))
    refuse(`It is mapped already in ${type.superclass?.name}. Remove its decorators here.`);
  if (field.name in Object.prototype) refuse('Every object has a member of that name. Rename it, and name the column.');
  field.accessor = hasAccessor(type, field.name);
  const embeddables = readField(resolution, field, member.designType);
  readGenerators(resolution, field, field.entity);
  readFieldPolicies(field);
  for (const { key, value } of field.annotations.all('Extension')) field.extensions.set(key, value);
  addSlot(row, field);

  const own = embeddables.size > 0 ? [...overrides, ...overridesIn(field.annotations)] : overrides;
  if (embeddables.size === 0 && own.length > 0) refuse(`@${own[0].label} reaches into it, but it holds no embeddable.`);
  for (const [value, embeddable] of embeddables) {
    const mine = field.container === 'map' ? mapOverrides(own, value) : own;
    const mapped = value.annotation('EmbeddedMapping')?.overrides?.map(mappingOverride) ?? [];
    embed(resolution, value, embeddable, row, [...mine, ...mapped]);
  }
}

/** On a map, `key.` and `value.` say which side an override is for; without either it is for the values. */
function mapOverrides(overrides: Override[], value: ValueMetaData): Override[] {
  if (value.role === 'key') return overridesBelow(overrides, 'key');
  return [...overridesBelow(overrides, 'value'), ...overrides.filter(({ path }) => !/^(key|value)\./.test(path))];
}

function embed(
  resolution: Resolution,
  value: ValueMetaData,
  embeddable: EntityClass,
  row: ClassMetaData,
  overrides: Override[],
): void {
  if (!isMarked(embeddable, 'Embeddable')) refuse(`Its class ${embeddable.name} needs @Embeddable().`);
  for (let outer: FieldMetaData | undefined = value.field; outer; outer = outer.declaringType.embeddedIn?.field) {
    if (outer.declaringType.describedType === embeddable) refuse(`${embeddable.name} cannot be embedded in itself.`);
  }
  const type = new ClassMetaData(embeddable, embeddable.name, new AnnotationSet(classAnnotationsOf(embeddable)), value);
  resolution.problems.watch(type);
  type.construct = type.annotations.get('Embeddable')?.construct ?? false;
  value.target = type;
  // A single embeddable shares its owner's row; each element of a container has a row of its own.
  resolveFields(resolution, type, value.role === 'value' ? row : type, overrides);
  if (membersOf(embeddable).length === 0) refuse(`${embeddable.name} has no persistent fields.`);
}

function readClassTraits(type: ClassMetaData): void {
  const lent = type.annotations.all('MappedSuperclass').map((options) => options.construct);
  type.construct ||= lent.includes(true) || (type.superclass?.construct ?? false);
  for (const [key, value] of type.superclass?.extensions ?? []) type.extensions.set(key, value);
  for (const { key, value } of type.annotations.all('Extension').reverse()) type.extensions.set(key, value);
}

/** Marks the accessors that Perdure puts on prototypes, to tell them from the user's. */
export const GUARD = Symbol('perdure.guard');

function hasAccessor(type: ClassMetaData, name: string): boolean {
  const prototype = type.describedType.prototype as object;
  let descriptor: PropertyDescriptor | undefined;
  for (let each: object | null = prototype; each && !descriptor; each = Object.getPrototypeOf(each) as object | null) {
    descriptor = Object.getOwnPropertyDescriptor(each, name);
  }
  if (typeof descriptor?.value === 'function') refuse('It is a method. Only fields and accessors can be persistent.');
  if (!descriptor || 'value' in descriptor || (descriptor.get && GUARD in descriptor.get)) return false;
  if (!descriptor.get || !descriptor.set) refuse('A persistent accessor needs both a getter and a setter.');
  if (!type.construct && needsPrivateState(prototype, name)) {
    refuse(
      'Its accessor uses #private state, which only the constructor can create. ' +
        `Add { construct: true } to the decorator of ${type.name}.`,
    );
  }
  return true;
}

function needsPrivateState(prototype: object, name: string): boolean {
  try {
    Reflect.get(Object.create(prototype) as object, name);
    return false;
  } catch (error) {
    return /private|must be an instance/i.test(String(error));
  }
}
