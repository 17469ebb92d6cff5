import type { Annotation, AnnotationName } from '../annotations/annotation-options';
import { LIFECYCLE_EVENTS } from '../annotations/constants';
import { declarationOf, designTypeOf } from '../annotations/declarations';
import { type EntityClass, lineageOf } from '../annotations/entity-class';
import { isMarked } from './resolution';

export interface Member {
  readonly name: string;
  readonly annotations: readonly Annotation[];
  readonly designType: unknown;
}

/** What a mapped superclass says about itself, and does not lend to its subclasses. */
const NOT_LENT: readonly AnnotationName[] = ['Entity', 'Embeddable'];
/** Read by the callback resolver straight from the classes, where their order of inheritance is known. */
const CALLBACKS: readonly AnnotationName[] = [...LIFECYCLE_EVENTS, 'EntityListeners', 'ExcludeSuperclassListeners'];

const withoutCallbacks = (annotations: readonly Annotation[]): Annotation[] =>
  annotations.filter(({ name }) => !CALLBACKS.includes(name));

/** `target` and the classes above it, up to the nearest entity: those whose fields count as `target`'s own. */
export function contributorsTo(target: EntityClass): EntityClass[] {
  const lineage = lineageOf(target);
  const above = lineage.findLastIndex((each) => each !== target && isMarked(each, 'Entity'));
  return lineage.slice(above + 1).filter((each) => declarationOf(each));
}

/** The class annotations of `target`, then those its mapped superclasses lend it. */
export function classAnnotationsOf(target: EntityClass): Annotation[] {
  const collected: Annotation[] = [];
  for (const each of contributorsTo(target).reverse()) {
    const shadowed = (name: AnnotationName): boolean =>
      !REPEATABLE.includes(name) && collected.some((annotation) => annotation.name === name);
    const annotations = withoutCallbacks(declarationOf(each)?.annotations ?? []);
    collected.push(
      ...annotations.filter(({ name }) => each === target || !(NOT_LENT.includes(name) || shadowed(name))),
    );
  }
  return collected;
}

const REPEATABLE: readonly AnnotationName[] = [
  'MappedSuperclass',
  'Extension',
  'Index',
  'Unique',
  'FetchGroup',
  'Filter',
  'Validate',
  'SequenceGenerator',
  'TableGenerator',
  'AttributeOverride',
  'AssociationOverride',
  'MappingOverride',
  'Convert',
  'NamedQuery',
  'NamedNativeQuery',
  'SqlResultSetMapping',
];

/** The persistent members, superclasses' first. One declared again in a subclass keeps its place. */
export function membersOf(target: EntityClass): Member[] {
  const members = new Map<string, Member>();
  for (const each of contributorsTo(target)) {
    for (const [name, all] of declarationOf(each)?.members ?? []) {
      const annotations = withoutCallbacks(all);
      if (annotations.length > 0) members.set(name, { name, annotations, designType: designTypeOf(each, name) });
    }
  }
  return [...members.values()];
}

const TABLES: readonly AnnotationName[] = ['Table', 'SecondaryTable'];

/** What is wrong with where the decorators of `target` and its superclasses stand. */
export function misplacedIn(target: EntityClass): string[] {
  return contributorsTo(target).flatMap((each) => {
    const lends = each === target || isMarked(each, 'MappedSuperclass') || isMarked(each, 'Embeddable');
    const unmarked = `Its superclass ${each.name} has mapping decorators. Mark that with @MappedSuperclass() or @Entity().`;
    const { annotations, misplaced } = declarationOf(each)!;
    const namesTable = annotations.some(({ name, options }) => TABLES.includes(name) && 'name' in options);
    const lendsTable = `Its superclass ${each.name} names a table, which all its subclasses would share. Name it on the entity.`;
    return [...misplaced, ...(lends ? [] : [unmarked]), ...(namesTable && each !== target ? [lendsTable] : [])];
  });
}
