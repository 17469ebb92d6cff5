import type { AnnotationName, AnnotationOptions } from '../annotations/annotation-options';
import { CascadeType } from '../annotations/constants';
import type { EntityClass } from '../annotations/entity-class';
import type { CollectionOptions, ManyToOneOptions } from '../annotations/model-options';
import type { FieldMetaData, RelationKind } from '../model/field-meta-data';
import { type Cascade, ValueMetaData } from '../model/value-meta-data';
import { readDeclaredType } from './basic-values';
import { refuse } from './problems';
import { classOf, isMarked, type Resolution } from './resolution';

const RELATIONS = {
  ManyToOne: 'many-to-one',
  OneToOne: 'one-to-one',
  OneToMany: 'one-to-many',
  ManyToMany: 'many-to-many',
} as const satisfies Record<string, RelationKind>;
type RelationName = keyof typeof RELATIONS;

const KINDS = [...(Object.keys(RELATIONS) as RelationName[]), 'ElementCollection', 'Embedded', 'EmbeddedId'] as const;
const MAP_SIGNS = ['MapKey', 'MapKeyClass', 'KeyColumn', 'KeyJoinColumn', 'KeyStrategy', 'KeyEnumerated'] as const;
const CASCADES = Object.values(CascadeType).filter((type): type is Cascade => type !== 'ALL');

/** Whether a field's annotations show it to be a map. */
export const isMap = (has: (name: AnnotationName) => boolean): boolean => MAP_SIGNS.some(has);

/** The values of a field that are embeddables, with their classes; their own fields are still to be read. */
type Embeddables = Map<ValueMetaData, EntityClass>;

/** Works out from its annotations what a field holds. */
export function readField(resolution: Resolution, field: FieldMetaData, designType: unknown): Embeddables {
  const { annotations } = field;
  const kinds = KINDS.filter((name) => annotations.has(name));
  if (kinds.length > 1) refuse(`@${kinds[0]} and @${kinds[1]} exclude each other.`);
  const [kind] = kinds;
  const embeddables: Embeddables = new Map();
  field.id = annotations.has('Id') || kind === 'EmbeddedId' || (field.parent?.id ?? false);

  if (kind === undefined) readBasic(resolution, field, designType);
  else if (kind === 'Embedded' || kind === 'EmbeddedId') readEmbedded(resolution, field, kind, embeddables);
  else if (kind === 'ElementCollection') readElementCollection(field, designType, embeddables);
  else readRelation(resolution, field, kind, designType);

  if (field.container === 'map') readMapKey(resolution, field, embeddables);
  if (field.relation || field.container) field.eagerFetchMode = annotations.get('EagerFetchMode')?.value;
  if (field.unloadable || field.reference) field.loadFetchGroup = annotations.get('LoadFetchGroup')?.value;
  checkPlace(field);
  return embeddables;
}

function readBasic({ defaults }: Resolution, field: FieldMetaData, designType: unknown): void {
  const { annotations } = field;
  const value = (field.value = new ValueMetaData(field, 'value', 'basic'));
  const [basic, version, generated] = [
    annotations.get('Basic'),
    annotations.get('Version'),
    annotations.get('GeneratedValue'),
  ];
  const columns = annotations.all('Column');
  field.version = version !== undefined;
  if (generated) field.generation = { strategy: generated.strategy ?? 'AUTO', generator: generated.generator };
  readDeclaredType(
    value,
    [annotations.get('Id'), version, basic, columns.length === 1 ? columns[0] : undefined],
    designType,
  );
  annotations.get('Lob');
  field.stream = value.declaredType === 'stream';
  field.eager = basic?.fetch !== 'LAZY' || field.stream;
  field.defaulted = columns.some((column) => column.default !== undefined || column.generated !== undefined);

  const stated = [basic?.optional, ...columns.map((column) => column.nullable)].filter((each) => each !== undefined);
  const required = field.id || field.version;
  if (field.id && stated.includes(true)) refuse('An id cannot be nullable.');
  if (required && !field.eager) refuse('An id or version cannot be lazy.');
  if (field.version && (field.id || generated)) refuse('A version cannot be an id or have @GeneratedValue.');
  const nullWhileLive = annotations.has('SoftDelete') && value.declaredType !== 'boolean';
  field.nullable = stated.length > 0 ? !stated.includes(false) : nullWhileLive || (defaults.nullable && !required);
}

function readEmbedded(
  { defaults }: Resolution,
  field: FieldMetaData,
  name: 'Embedded' | 'EmbeddedId',
  embeddables: Embeddables,
): void {
  const options = field.annotations.get(name) as AnnotationOptions['Embedded'];
  field.annotations.get('Id');
  field.value = new ValueMetaData(field, 'value', 'embedded');
  const mapping = field.value.annotation('EmbeddedMapping');
  const indicated = Boolean(mapping?.nullIndicatorColumnName ?? mapping?.nullIndicatorFieldName);
  field.nullable = !field.id && (options.optional ?? (indicated || defaults.nullable));
  embeddables.set(field.value, classOf(options.target, `@${name}`));
}

function readElementCollection(field: FieldMetaData, designType: unknown, embeddables: Embeddables): void {
  const options = field.annotations.get('ElementCollection')!;
  const target = options.target === undefined ? undefined : classOf(options.target, '@ElementCollection');
  const embeds = target !== undefined && (isMarked(target, 'Embeddable') || isMarked(target, 'Entity'));
  const value = (field.value = new ValueMetaData(field, 'element', embeds ? 'embedded' : 'basic'));
  readContainer(field, options, designType);
  if (embeds) {
    if (isMarked(target, 'Entity')) refuse(`${target.name} is an entity. Use @OneToMany or @ManyToMany.`);
    embeddables.set(value, target);
    return;
  }
  const columns = value.annotations('Column');
  field.annotations.get('Lob');
  readDeclaredType(value, [options, columns.length === 1 ? columns[0] : undefined], target);
}

function readRelation(resolution: Resolution, field: FieldMetaData, name: RelationName, designType: unknown): void {
  const options = field.annotations.get(name) as AnnotationOptions['OneToMany'] & AnnotationOptions['OneToOne'];
  const toMany = name.endsWith('Many');
  field.relation = RELATIONS[name];
  field.value = entityValue(resolution, field, toMany ? 'element' : 'value', classOf(options.target, `@${name}`));
  field.orphanRemoval = name.startsWith('One') && (options.orphanRemoval ?? false);
  field.value.cascade = cascadesOf(options, field.orphanRemoval);
  if (toMany) return readContainer(field, options, designType);

  field.annotations.get('Id');
  field.eager = (options.fetch ?? (resolution.defaults.eagerToOne ? 'EAGER' : 'LAZY')) === 'EAGER';
  const joinColumns = field.annotations.all('JoinColumn');
  const stated = [options.optional, ...joinColumns.map((column) => column.nullable)].filter(
    (each) => each !== undefined,
  );
  const identifies = field.id || field.annotations.has('MapsId');
  if (identifies && stated.includes(true)) refuse('A relation that is part of the id cannot be optional.');
  const isInverse = name === 'OneToOne' && options.mappedBy !== undefined;
  field.nullable =
    stated.length > 0 ? !stated.includes(false) : isInverse || (resolution.defaults.nullable && !identifies);
}

function entityValue(
  resolution: Resolution,
  field: FieldMetaData,
  role: ValueMetaData['role'],
  target: EntityClass,
): ValueMetaData {
  const value = new ValueMetaData(field, role, 'entity');
  value.target = resolution.repository.findEntity(target);
  if (!value.target) {
    refuse(
      isMarked(target, 'Entity')
        ? `Its target ${target.name} is not in this persistence unit. Add it to "entities".`
        : `Its target ${target.name} is not an entity. Mark it with @Entity() and add it to "entities".`,
    );
  }
  const nonpolymorphic = value.annotation('Nonpolymorphic');
  value.ownFamilyOnly = nonpolymorphic !== undefined && nonpolymorphic.value !== 'FALSE';
  value.exact = nonpolymorphic !== undefined && (nonpolymorphic.value ?? 'EXACT') === 'EXACT';
  if (value.exact && value.target.abstract)
    refuse(`It is @Nonpolymorphic, but nothing is exactly a ${value.target.name}, which is abstract.`);
  return value;
}

function cascadesOf({ cascade = [] }: ManyToOneOptions, orphanRemoval: boolean): Set<Cascade> {
  const given = [cascade, orphanRemoval ? ['REMOVE'] : []].flat();
  return new Set(CASCADES.filter((type) => given.includes(type) || given.includes('ALL')));
}

function readContainer(field: FieldMetaData, options: CollectionOptions<unknown>, designType: unknown): void {
  const { annotations } = field;
  const designName = typeof designType === 'function' ? designType.name : '';
  const keyed = designName === 'Map' || designName === 'LargeMap' || isMap((name) => annotations.has(name));
  field.container = options.collection ?? (keyed ? 'map' : designName === 'Set' ? 'set' : 'array');
  field.large = annotations.get('LRS') !== undefined;
  field.eager = options.fetch === 'EAGER';
  field.comparator = options.comparator;
  field.indexed = annotations.has('OrderColumn') && annotations.get('OrderColumn')?.enabled !== false;
  if (field.indexed && field.container !== 'array') refuse('Only an array can have an @OrderColumn.');
  if ([field.indexed, annotations.has('OrderBy'), field.comparator].filter(Boolean).length > 1) {
    refuse('@OrderColumn, @OrderBy and "comparator" exclude each other.');
  }
  if (field.large && (field.eager || field.indexed || field.comparator)) {
    refuse('An @LRS field never loads whole, so it cannot be eager or have an @OrderColumn or a comparator.');
  }
}

function readMapKey(resolution: Resolution, field: FieldMetaData, embeddables: Embeddables): void {
  const { annotations } = field;
  // A key that is a field of the element is linked once the element's fields are known.
  if (annotations.has('MapKey')) return;
  const thunk = annotations.get('MapKeyClass')?.target;
  const keyClass = thunk === undefined ? undefined : classOf(thunk, '@MapKeyClass');
  if (keyClass && isMarked(keyClass, 'Entity')) {
    field.key = entityValue(resolution, field, 'key', keyClass);
  } else if (keyClass && isMarked(keyClass, 'Embeddable')) {
    embeddables.set((field.key = new ValueMetaData(field, 'key', 'embedded')), keyClass);
  } else {
    if (annotations.has('KeyJoinColumn'))
      refuse('A map keyed by entities names their class with @MapKeyClass(() => Class).');
    field.key = new ValueMetaData(field, 'key', 'basic');
    const columns = field.key.annotations('Column');
    readDeclaredType(field.key, [columns.length === 1 ? columns[0] : undefined], keyClass);
  }
}

function checkPlace(field: FieldMetaData): void {
  const inEmbeddable = field.declaringType.embeddedIn !== undefined;
  if (field.id && (field.container || field.stream)) refuse('An id cannot be a collection or a stream.');
  if (inEmbeddable && (field.version || field.annotations.has('Id')))
    refuse('An embeddable cannot have an @Id or @Version.');
  if (inEmbeddable && (field.large || field.stream)) refuse('@LRS and stream fields belong on the entity itself.');
  let top = field;
  while (top.parent) top = top.parent;
  if (top.declaringType.embeddedIn && (field.container || field.generation || (!field.relation && !field.eager))) {
    refuse('An embeddable that is an element or map key can hold only plain values, embeddables and to-one relations.');
  }
}
