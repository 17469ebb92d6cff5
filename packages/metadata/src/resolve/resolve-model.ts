import { describeValue } from '@perdure/config';
import { AnnotationSet } from '../annotations/annotation-set';
import { declarationOf, type Declarations, withDeclarations } from '../annotations/declarations';
import { type EntityClass, lineageOf } from '../annotations/entity-class';
import { ClassMetaData } from '../model/class-meta-data';
import type { FieldMetaData } from '../model/field-meta-data';
import { MetaDataRepository } from '../model/repository';
import { resolveCallbacks } from './callbacks';
import { classAnnotationsOf } from './class-members';
import { resolveEntityGraphs, resolveFetchGroups } from './fetch-groups';
import { resolveFields } from './fields';
import { readGenerators } from './generators';
import { addSurrogateId, inheritDerivedTypes, linkMapsId, resolveIdentity, resolveVersionField } from './identities';
import { resolveClassPolicies } from './policies';
import type { Problems } from './problems';
import { linkField } from './relations';
import { isMarked, type ModelDefaults, type Resolution } from './resolution';

export interface ModelSource {
  /** Classes the user listed; each must be mapped. */
  readonly classes: readonly unknown[];
  /** Whatever classes the listed files export; those that are not entities are passed over. */
  readonly discovered: readonly unknown[];
  /** What mapping files have made of the classes' decorators. */
  readonly declarations?: Declarations | undefined;
}

/** What minifiers and anonymous class expressions leave of a name. */
const UNSTABLE_NAME = /^(?:[a-z_$][\w$]?|_?default(?:_\d+)?|_class\d*)?$/;

export const looksMinified = (className: string): boolean => UNSTABLE_NAME.test(className);

/** Builds a factory's metadata. Mistakes go to `problems`, and the rest is resolved as far as it can be. */
export function resolveModel(source: ModelSource, defaults: ModelDefaults, problems: Problems): MetaDataRepository {
  return withDeclarations(source.declarations, () => resolveClasses(source, defaults, problems));
}

function resolveClasses(source: ModelSource, defaults: ModelDefaults, problems: Problems): MetaDataRepository {
  const repository = new MetaDataRepository();
  const resolution: Resolution = { repository, defaults, problems };
  for (const target of entityClasses(source, problems)) addEntity(resolution, target);
  const { entities } = repository;

  for (const type of entities) {
    type.fields.push(...(type.superclass?.fields ?? []));
    type.slots.push(...(type.superclass?.slots ?? []));
    if (!type.superclass) problems.guard(type, () => addSurrogateId(problems, type));
    resolveFields(resolution, type, type, []);
    readGenerators(resolution, type, type);
  }
  const fields = entities
    .flatMap((type) => type.fields.filter((field) => field.declaringType === type))
    .flatMap(withInner);
  for (const type of entities) resolveIdentity(problems, type);
  for (const field of fields) {
    problems.guard(field, () => {
      linkField(problems, field);
      if (field.reference && field.declaringType === field.entity.root && field.annotations.has('MapsId')) {
        linkMapsId(problems, field);
      }
    });
  }
  inheritDerivedTypes(fields);
  const listeners = new Map<unknown, object>();
  for (const type of entities) {
    problems.guard(type, () => {
      resolveVersionField(type);
      resolveClassPolicies(type);
      resolveCallbacks(type, listeners);
      resolveFetchGroups(problems, type);
      resolveEntityGraphs(problems, repository, type);
    });
  }
  return repository;
}

/** A field, then the fields of the embeddables that it holds. */
export function withInner(field: FieldMetaData): FieldMetaData[] {
  const embeddables = [field.key, field.value].flatMap((value) =>
    value?.kind === 'embedded' ? (value.target ?? []) : [],
  );
  return [field, ...embeddables.flatMap((type) => type.fields).flatMap(withInner)];
}

/** The unit's entities with their entity superclasses, each after its superclass. */
function entityClasses({ classes, discovered }: ModelSource, problems: Problems): Set<EntityClass> {
  const isMapped = (target: EntityClass): boolean =>
    isMarked(target, 'Entity') || isMarked(target, 'Embeddable') || isMarked(target, 'MappedSuperclass');
  const hasIdField = (target: EntityClass): boolean =>
    [...(declarationOf(target)?.members.values() ?? [])].flat().some(({ name }) => name === 'Id');
  const found = new Set<EntityClass>();
  for (const each of [...classes, ...discovered]) {
    if (typeof each !== 'function') {
      problems.add('entities', `The list holds ${describeValue(each)} where a class belongs. Check its import.`);
      continue;
    }
    const target = each as EntityClass;
    if (!isMapped(target) && (classes.includes(target) || hasIdField(target))) {
      problems.add(target.name, 'It is not an entity. Mark it with @Entity(), or map it with defineEntity.');
    }
    if (!isMarked(target, 'Entity')) continue;
    for (const ancestor of lineageOf(target)) if (isMarked(ancestor, 'Entity')) found.add(ancestor);
  }
  return found;
}

function addEntity({ repository, problems }: Resolution, target: EntityClass): void {
  const annotations = new AnnotationSet(classAnnotationsOf(target));
  const { name, abstract = false, construct = false } = annotations.get('Entity')!;
  const type = new ClassMetaData(target, name ?? target.name, annotations);
  problems.watch(type);
  const advice = "Give it a name of its own, as in @Entity({ name: 'Book' })";
  if (repository.findEntity(type.name)) problems.add(type, `Another entity has the same name. ${advice}.`);
  else if (name === undefined && looksMinified(target.name) && !annotations.has('Table')) {
    problems.add(
      type,
      `The class name "${target.name}" looks minified, and would name its table. ${advice}, or keep class names in the bundler.`,
    );
  }
  type.abstract = abstract;
  type.construct = construct;
  type.superclass = lineageOf(target)
    .flatMap((each) => repository.findEntity(each) ?? [])
    .at(-1);
  type.root = type.superclass?.root ?? type;
  type.superclass?.subclasses.push(type);
  repository.add(type);
}
