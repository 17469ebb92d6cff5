import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import { type ClassDeclaration, declarationOf } from '../../annotations/declarations';
import { type EntityClass, lineageOf } from '../../annotations/entity-class';
import { listenersOf } from '../../resolve/callbacks';
import { classAnnotationsOf } from '../../resolve/class-members';
import { isMarked } from '../../resolve/resolution';

// Defaults become ordinary annotations, so that nothing after this knows of them, and a written model needs none.

const IN_SCHEMAS: readonly AnnotationName[] = [
  'Table',
  'SecondaryTable',
  'JoinTable',
  'SequenceGenerator',
  'TableGenerator',
];
const RELATIONS: readonly AnnotationName[] = ['ManyToOne', 'OneToOne', 'OneToMany', 'ManyToMany'];

type Options = Readonly<Record<string, unknown>>;

export function editAll(declaration: ClassDeclaration, edit: (annotations: Annotation[]) => Annotation[]): void {
  declaration.annotations = edit(declaration.annotations);
  for (const [member, annotations] of declaration.members) declaration.members.set(member, edit(annotations));
}

export function inSchema(annotation: Annotation, schema: string | undefined): Annotation {
  const placed = (options: Options): Options => {
    const name = annotation.name.endsWith('Generator') ? (options.sequenceName ?? options.table) : options.name;
    // A qualified name has its schema, and a name with brackets is a plugin.
    const decided = typeof name === 'string' && /[.(]/.test(name.replace(/"[^"]*"/g, ''));
    return decided || schema === undefined ? options : { ...options, schema: options.schema ?? schema };
  };
  const options = annotation.options as Options;
  if (IN_SCHEMAS.includes(annotation.name)) return { ...annotation, options: placed(options) };
  const key = ['joinTable', 'containerTable'].find((each) => options[each]);
  return key ? { ...annotation, options: { ...options, [key]: placed(options[key] as Options) } } : annotation;
}

/** Container tables that are not mentioned follow their owner's table. */
export function applySchema(
  target: EntityClass,
  own: ClassDeclaration,
  schema: string,
  subclassStrategy: string,
): void {
  if (isMarked(target, 'Entity') && hasOwnTable(target, subclassStrategy) && !isMarked(target, 'Table')) {
    const lent = classAnnotationsOf(target).find(({ name }) => name === 'Table');
    own.annotations.push(lent ?? { name: 'Table', label: 'Table', options: {} });
  }
  editAll(own, (annotations) => annotations.map((annotation) => inSchema(annotation, schema)));
}

function hasOwnTable(target: EntityClass, subclassStrategy: string): boolean {
  const entities = lineageOf(target).filter((each) => isMarked(each, 'Entity'));
  const optionsOf = (each: EntityClass, wanted: AnnotationName): Options | undefined =>
    classAnnotationsOf(each).find(({ name }) => name === wanted)?.options as Options | undefined;
  const inheritance = entities.map((each) => optionsOf(each, 'Inheritance')).findLast(Boolean);
  const layout =
    optionsOf(target, 'Strategy')?.value ?? (inheritance ? (inheritance.strategy ?? 'flat') : subclassStrategy);
  if (layout === 'none') return false;
  if (optionsOf(target, 'Entity')?.abstract && (layout === 'TABLE_PER_CLASS' || layout === 'full')) return false;
  if (entities.length === 1 || (layout !== 'flat' && layout !== 'SINGLE_TABLE')) return true;
  return entities.slice(0, -1).every((each) => !hasOwnTable(each, subclassStrategy));
}

export function cascadePersist(own: ClassDeclaration): void {
  editAll(own, (annotations) =>
    annotations.map((annotation) => {
      const cascade = [(annotation.options as Options).cascade ?? []].flat();
      if (!RELATIONS.includes(annotation.name) || cascade.includes('ALL') || cascade.includes('PERSIST'))
        return annotation;
      return { ...annotation, options: { ...annotation.options, cascade: ['PERSIST', ...cascade] } };
    }),
  );
}

/** Gives each entity its whole list of listeners: the default ones first, as in JPA. */
export function addDefaultListeners(
  entities: readonly EntityClass[],
  defaults: { listeners: readonly object[]; place: string },
  excluding: ReadonlySet<EntityClass>,
): void {
  const lists = entities.map((target) => [
    ...(lineageOf(target).some((each) => excluding.has(each)) ? [] : defaults.listeners),
    ...listenersOf(target),
  ]);
  entities.forEach((target, index) => {
    const own = declarationOf(target)!;
    own.annotations = [
      ...own.annotations.filter(({ name }) => name !== 'EntityListeners' && name !== 'ExcludeSuperclassListeners'),
      { name: 'ExcludeSuperclassListeners', label: 'ExcludeSuperclassListeners', options: {} },
      {
        name: 'EntityListeners',
        label: 'EntityListeners',
        options: { listeners: lists[index] },
        place: defaults.place,
      },
    ];
  });
}
