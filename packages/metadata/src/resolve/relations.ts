import type { ClassMetaData } from '../model/class-meta-data';
import type { FieldMetaData, OrderItem, RelationKind } from '../model/field-meta-data';
import { FollowOnMistake, type Problems, refuse } from './problems';
import { membersOf } from './class-members';

const MIRRORS: Record<RelationKind, RelationKind> = {
  'many-to-one': 'one-to-many',
  'one-to-many': 'many-to-one',
  'one-to-one': 'one-to-one',
  'many-to-many': 'many-to-many',
};

/** Connects a field to the fields of other classes that it names. */
export function linkField(problems: Problems, field: FieldMetaData): void {
  for (const value of [field.value, field.key]) if (value?.kind === 'entity') problems.require(value.target!);
  const owner = mappedByOf(field);
  if (owner !== undefined) linkMappedBy(problems, field, owner);
  const mirror = field.relation && field.annotations.get('InverseLogical')?.value;
  if (mirror) pair(field, mirrorOf(problems, field, mirror, '@InverseLogical'));
  if (field.container === 'map' && field.annotations.has('MapKey')) linkMapKey(problems, field);
  const order = field.container && field.annotations.get('OrderBy');
  if (order) field.orderBy = (order.value ?? '').split(',').map((item) => orderItem(problems, field, item));
}

function mappedByOf({ relation, annotations }: FieldMetaData): string | undefined {
  if (relation === 'one-to-one') return annotations.get('OneToOne')?.mappedBy;
  if (relation === 'one-to-many') return annotations.get('OneToMany')?.mappedBy;
  return relation === 'many-to-many' ? annotations.get('ManyToMany')?.mappedBy : undefined;
}

/** The field that an annotation names. One that was dropped for a mistake of its own is not reported again. */
export function namedField(problems: Problems, type: ClassMetaData, path: string, namer: string): FieldMetaData {
  const field = type.findField(path);
  if (!field && membersOf(type.describedType).some(({ name }) => name === path)) throw new FollowOnMistake();
  if (!field) refuse(`${namer}: ${type.describeMissing(path)}`);
  problems.require(field);
  return field;
}

function mirrorOf(problems: Problems, field: FieldMetaData, name: string, namer: string): FieldMetaData {
  const other = namedField(problems, field.value.target!, name, namer);
  const back = other.relation && other.value.target;
  if (!back || !(field.entity.isA(back) || back.isA(field.entity))) {
    refuse(`${namer} names ${other.fullName}, which is not a relation to ${field.entity.name}.`);
  }
  if (field.declaringType.embeddedIn && !field.parent)
    refuse('An element or map key cannot be one side of a two-way relation.');
  return other;
}

function linkMappedBy(problems: Problems, field: FieldMetaData, name: string): void {
  const owner = mirrorOf(problems, field, name, '"mappedBy"');
  if (mappedByOf(owner) !== undefined) {
    refuse(`It and ${owner.fullName} both have "mappedBy". Remove it from the side that holds the key or join table.`);
  }
  if (owner.relation !== MIRRORS[field.relation!]) {
    refuse(`It is ${field.relation}, so ${owner.fullName} must be ${MIRRORS[field.relation!]}, not ${owner.relation}.`);
  }
  if (field.id) refuse('The inverse side of a relation cannot be part of the id.');
  field.mappedBy = owner;
  pair(field, owner);
}

function pair(one: FieldMetaData, other: FieldMetaData): void {
  if (!one.inverses.includes(other)) one.inverses.push(other);
  if (!other.inverses.includes(one)) other.inverses.push(one);
}

function linkMapKey(problems: Problems, field: FieldMetaData): void {
  const { target, kind } = field.value;
  const name = field.annotations.get('MapKey')?.name;
  if (!target) refuse('@MapKey names a field of the values, but they have none. Use @MapKeyColumn.');
  const ids = kind === 'entity' ? target.idFields : [];
  if (name === undefined && ids.length !== 1)
    refuse(`@MapKey needs a "name", as ${target.name} has no single id field.`);
  field.mapKey = name === undefined ? ids[0] : namedField(problems, target, name, '@MapKey');
  if (field.mapKey.unloadable || field.mapKey.large || field.mapKey.stream) {
    refuse(`The map's key ${field.mapKey.fullName} must be a field that is always loaded.`);
  }
}

function orderItem(problems: Problems, field: FieldMetaData, text: string): OrderItem {
  const words = text.split(/\s+/).filter(Boolean);
  const direction = /^(asc|desc)$/i.test(words.at(-1) ?? '') ? words.pop() : undefined;
  const descending = direction?.toLowerCase() === 'desc';
  if (words.length > 1) refuse(`@OrderBy cannot read "${text.trim()}". Write a field, then ASC or DESC.`);
  if (words.length === 0) return { field: undefined, descending };
  if (!field.value.target) refuse('Its elements have no fields to sort by. Write @OrderBy() or @OrderBy("DESC").');
  const sorted = namedField(problems, field.value.target, words[0], '@OrderBy');
  if (sorted.container || sorted.mappedBy || sorted.stream) refuse(`@OrderBy cannot sort by ${sorted.fullName}.`);
  return { field: sorted, descending };
}
