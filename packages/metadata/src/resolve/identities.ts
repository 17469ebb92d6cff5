import { AnnotationSet } from '../annotations/annotation-set';
import type { ClassMetaData } from '../model/class-meta-data';
import { FieldMetaData } from '../model/field-meta-data';
import { componentsOf, Identity } from '../model/identity';
import { ValueMetaData } from '../model/value-meta-data';
import { readDeclaredType } from './basic-values';
import { membersOf } from './class-members';
import { addSlot } from './fields';
import { FollowOnMistake, type Problems, refuse } from './problems';
import { namedField } from './relations';
import { classOf } from './resolution';

/** Gives a root class with datastore identity the hidden field that holds its id. */
export function addSurrogateId(problems: Problems, type: ClassMetaData): void {
  const [id, column] = [type.annotations.get('DataStoreId'), type.annotations.get('DataStoreIdColumn')];
  if (!id && !column) return;
  const annotations = new AnnotationSet([{ name: 'Column', label: 'DataStoreIdColumn', options: { ...column } }]);
  const field = new FieldMetaData(type, 'id', annotations);
  problems.watch(field);
  field.id = field.surrogate = true;
  field.generation = { strategy: id?.strategy ?? 'AUTO', generator: id?.generator };
  field.value = new ValueMetaData(field, 'value', 'basic');
  readDeclaredType(field.value, [annotations.get('Column')], undefined);
  addSlot(type, field);
}

/** Resolves a class's identity, after those of the classes that it derives from. */
export function resolveIdentity(problems: Problems, type: ClassMetaData, deriving: ClassMetaData[] = []): void {
  if (type.identity as Identity | undefined) return;
  problems.guard(type, () => {
    if (deriving.includes(type))
      refuse(`Its id derives from itself, through ${deriving.map(({ name }) => name).join(', ')}.`);
    const own = type.fields.filter((field) => field.id && field.declaringType === type);
    const sources = type.superclass
      ? [type.superclass]
      : own.flatMap(componentsOf).flatMap(({ value }) => value.target ?? []);
    for (const source of sources) {
      resolveIdentity(problems, source, [...deriving, type]);
      problems.require(source);
    }
    if (type.superclass && own.length > 0)
      refuse(`Only ${type.root.name}, the root of its hierarchy, can declare an id.`);
    type.identity = type.superclass?.identity ?? rootIdentity(problems, type, own);
  });
}

function rootIdentity(problems: Problems, type: ClassMetaData, fields: FieldMetaData[]): Identity {
  const declared = membersOf(type.describedType).filter(({ annotations }) =>
    annotations.some(({ name }) => name === 'Id' || name === 'EmbeddedId'),
  );
  if (declared.some(({ name }) => !type.findField(name))) throw new FollowOnMistake();
  if (fields.length === 0)
    refuse('It has no id. Mark a field with @Id() or @EmbeddedId(), or the class with @DataStoreId().');
  for (const field of [...fields, ...fields.flatMap(componentsOf)]) problems.require(field);
  if (fields.length > 1 && fields.some((field) => field.surrogate || field.embedded)) {
    refuse('@DataStoreId and @EmbeddedId cannot be combined with another id.');
  }
  const idClass = type.annotations.get('IdClass');
  return new Identity(type, fields, idClass && classOf(idClass.target, '@IdClass'));
}

/** Links a `@MapsId` relation to the id fields that it fills. */
export function linkMapsId(problems: Problems, field: FieldMetaData): void {
  const { value: name } = field.annotations.get('MapsId')!;
  const { entity } = field;
  const target = field.value.target!;
  problems.require(target);
  const holder = entity.identity.fields[0].embedded ?? entity;
  const mapped =
    name === undefined ? entity.identity.components : componentsOf(namedField(problems, holder, name, '@MapsId'));
  if (!mapped.every((each) => each.id && each.value.kind === 'basic' && !each.generation)) {
    refuse('@MapsId must name id fields that hold plain values and are not generated.');
  }
  if (mapped.length !== target.identity.parts.length) {
    refuse(
      `@MapsId fills ${mapped.length} id field(s), but the id of ${target.name} has ${target.identity.parts.length}.`,
    );
  }
  const rival = entity.slots.find((other) => other.mapsId.some((each) => mapped.includes(each)));
  if (rival) refuse(`${rival.path} fills the same id field. Name a different one in each @MapsId.`);
  field.mapsId = mapped;
}

/** An id field that `@MapsId` fills has the type of its source, unless it states one. Sources can form chains. */
export function inheritDerivedTypes(fields: readonly FieldMetaData[]): void {
  const pairs = fields.flatMap(({ mapsId, value }) =>
    mapsId.map((field, index) => [field.value, value.target!.identity.parts[index]]),
  );
  const isDue = ([value, source]: ValueMetaData[]): boolean => !value.declaredType && Boolean(source.declaredType);
  for (let due = pairs.filter(isDue); due.length > 0; due = pairs.filter(isDue)) {
    for (const [value, { declaredType, enumSource }] of due) Object.assign(value, { declaredType, enumSource });
  }
}

export function resolveVersionField(type: ClassMetaData): void {
  const versions = type.fields.filter((field) => field.version);
  if (versions.length > 1)
    refuse(`It has ${versions.length} @Version fields: ${versions.map(({ name }) => name).join(', ')}.`);
  const [version] = versions;
  if (version && version.declaringType !== type.root)
    refuse(`Only ${type.root.name}, the root of its hierarchy, can have a @Version.`);
  type.versionField = version;
}
