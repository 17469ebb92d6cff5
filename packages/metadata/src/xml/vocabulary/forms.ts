import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import {
  EnumType,
  FetchMode,
  InheritanceType,
  type LifecycleEvent,
  NonpolymorphicType,
} from '../../annotations/constants';
import type { XmlElement } from '../document/xml-element';
import {
  choice,
  classReference,
  type Codec,
  exported,
  flag,
  int,
  json,
  name,
  plugin,
  type Reader,
  text,
  word,
  type Writer,
} from './codecs';
import * as model from './model-shapes';
import { attribute, content, namesIn, options, type Property, required, tagOf } from './properties';
import * as schema from './schema-shapes';

/** How an annotation appears in the element of its class or field. */
export interface Form {
  read(host: XmlElement, reader: Reader): { options: object; place: string }[];
  write(host: XmlElement, options: object, writer: Writer): void;
}

/** A child element for each annotation. */
export function element(tags: string, inner: Property): Form {
  return {
    read: (host, reader) =>
      host.take(...namesIn(tags)).map((each) => ({ options: inner.read(each, reader) as object, place: each.place })),
    write: (host, given, writer) => inner.write(host.add(tagOf(tags)), given, writer),
  };
}

/** An attribute that holds the annotation's `value`. `implied` is what leaving that out means. */
function valued(tag: string, codec: Codec, implied?: unknown, ...others: [string, Codec][]): Form {
  const inner = options({ value: attribute(tag, codec, ...others) });
  return {
    read(host, reader) {
      const found = inner.read(host, reader) as object;
      return 'value' in found ? [{ options: found, place: host.attribute(namesIn(tag)[0])?.place ?? host.place }] : [];
    },
    write: (host, given: { value?: unknown }, writer) =>
      inner.write(host, { ...given, value: given.value ?? implied ?? null }, writer),
  };
}

/** An attribute that is `true` when the annotation is there. */
function switched(tag: string): Form {
  const present = attribute(tag, flag);
  return {
    read: (host, reader) => (present.read(host, reader) ? [{ options: {}, place: host.place }] : []),
    write(host, given, writer) {
      marker.write(host, given, writer);
      present.write(host, true, writer);
    },
  };
}

const marker = options({});
const strategy = (tag: string): Form => valued(tag, plugin, undefined, [`${tag}-class`, classReference]);
const enumerated = options({
  value: {
    ...content(name),
    read: (each, reader) => (each.text ? content(choice(EnumType)).read(each, reader) : undefined),
  },
});
const discriminatorValue = options({
  value: {
    read: (each, reader) => content(attribute('number', flag).read(each, reader) ? int : text).read(each, reader),
    write(each, value, writer) {
      if (typeof value === 'number') each.set('perdure:number', 'true');
      content(typeof value === 'number' ? int : text).write(each, value, writer);
    },
  },
});
const joinTable = element('join-table|collection-table|container-table', schema.joinTable);
const collectionTable = element('collection-table', schema.joinTable);
const mapsId = valued('maps-id', text, '');

const ANYWHERE = {
  Strategy: strategy('perdure:strategy'),
  SequenceGenerator: element('sequence-generator', model.sequenceGenerator),
  TableGenerator: element('table-generator', model.tableGenerator),
  PrimaryKeyJoinColumn: element('primary-key-join-column', schema.joinColumn),
  AttributeOverride: element('attribute-override', schema.attributeOverride),
  AssociationOverride: element('association-override', schema.associationOverride),
  MappingOverride: element('perdure:mapping-override', schema.mappingOverride),
  Convert: element('convert', model.convert),
  Index: element('perdure:index', schema.index),
  Unique: element('perdure:unique', schema.unique),
  Validate: element('perdure:validate', options({ value: required('an "export"', attribute('export', exported)) })),
  Extension: element(
    'perdure:extension',
    options({
      key: required('a "key"', attribute('key', text)),
      value: required('a "value", "json" or "export"', attribute('value', text, ['json', json], ['export', exported])),
    }),
  ),
};

/** What may also stand directly in `<entity-mappings>`. */
export const GLOBAL_FORMS = {
  SequenceGenerator: ANYWHERE.SequenceGenerator,
  TableGenerator: ANYWHERE.TableGenerator,
  NamedQuery: element('named-query', model.namedQuery),
  NamedNativeQuery: element('named-native-query', model.nativeQuery),
  SqlResultSetMapping: element('sql-result-set-mapping', model.resultSetMapping),
};

export const CLASS_FORMS = {
  Table: element('table', schema.primaryTable),
  SecondaryTable: element('secondary-table', schema.secondaryTable),
  ForeignKey: element('primary-key-foreign-key|foreign-key', schema.foreignKey),
  IdClass: element('id-class', options({ target: model.className })),
  Inheritance: element('inheritance', options({ strategy: attribute('strategy', choice(InheritanceType)) })),
  DiscriminatorValue: element('discriminator-value', discriminatorValue),
  DiscriminatorColumn: element('discriminator-column', schema.discriminatorColumn),
  DiscriminatorStrategy: strategy('perdure:discriminator-strategy'),
  VersionStrategy: strategy('perdure:version-strategy'),
  VersionColumn: element('perdure:version-column', schema.versionColumn),
  DataStoreId: element('perdure:data-store-id', model.generatedValue),
  DataStoreIdColumn: element('perdure:data-store-id-column', schema.column),
  SubclassFetchMode: valued('perdure:subclass-fetch-mode', choice(FetchMode)),
  ExcludeSuperclassListeners: element('exclude-superclass-listeners', marker),
  EntityListeners: element('entity-listeners', options({ listeners: model.listeners })),
  FetchGroup: element('perdure:fetch-group', model.fetchGroup),
  Filter: element('perdure:filter', model.filter),
  NamedEntityGraph: element('named-entity-graph', model.entityGraph),
  ...ANYWHERE,
  ...GLOBAL_FORMS,
};

export const FIELD_FORMS = {
  // As a second annotation, beside the one that names the element.
  Id: switched('id'),
  Basic: element('perdure:basic', model.FIELD_KINDS.Basic),
  MapsId: {
    ...mapsId,
    read: (host, reader) =>
      mapsId.read(host, reader).map((found) => (host.attribute('maps-id')!.value ? found : { ...found, options: {} })),
  } satisfies Form,
  Column: element('column', schema.column),
  GeneratedValue: element('generated-value', model.generatedValue),
  Lob: element('lob', marker),
  Enumerated: element('enumerated', enumerated),
  JoinColumn: element('join-column|x-join-column', schema.joinColumn),
  ForeignKey: element('foreign-key|primary-key-foreign-key', schema.foreignKey),
  JoinTable: {
    ...joinTable,
    write: (host, given, writer) =>
      (host.name === 'element-collection' ? collectionTable : joinTable).write(host, given, writer),
  } satisfies Form,
  OrderBy: element('order-by', options({ value: content(name) })),
  OrderColumn: element('order-column', schema.orderColumn),
  MapKey: element('map-key', options({ name: schema.named })),
  MapKeyClass: element('map-key-class', options({ target: model.className })),
  LRS: switched('perdure:lrs'),
  TenantId: switched('perdure:tenant-id'),
  SoftDelete: switched('perdure:soft-delete'),
  CreationTimestamp: switched('perdure:creation-timestamp'),
  UpdateTimestamp: switched('perdure:update-timestamp'),
  InverseLogical: valued('perdure:inverse-logical', word),
  EagerFetchMode: valued('perdure:eager-fetch-mode', choice(FetchMode)),
  LoadFetchGroup: valued('perdure:load-fetch-group', name),
  EmbeddedMapping: element('perdure:embedded-mapping', schema.embeddedMapping),
  Nonpolymorphic: valued('perdure:nonpolymorphic', choice(NonpolymorphicType), 'EXACT'),
  ClassCriteria: valued('perdure:class-criteria', flag, true),

  ElementColumn: element('perdure:element-column', schema.column),
  ElementJoinColumn: element('perdure:element-join-column', schema.joinColumn),
  ElementStrategy: strategy('perdure:element-strategy'),
  ElementIndex: element('perdure:element-index', schema.index),
  ElementForeignKey: element('perdure:element-foreign-key', schema.foreignKey),
  ElementEmbeddedMapping: element('perdure:element-embedded-mapping', schema.embeddedMapping),
  ElementNonpolymorphic: valued('perdure:element-nonpolymorphic', choice(NonpolymorphicType), 'EXACT'),
  ElementClassCriteria: valued('perdure:element-class-criteria', flag, true),

  KeyColumn: element('map-key-column|key-column', schema.column),
  KeyJoinColumn: element('map-key-join-column|key-join-column', schema.joinColumn),
  KeyStrategy: strategy('perdure:key-strategy'),
  KeyIndex: element('perdure:key-index', schema.index),
  KeyForeignKey: element('map-key-foreign-key|key-foreign-key', schema.foreignKey),
  KeyEnumerated: element('map-key-enumerated', enumerated),
  KeyEmbeddedMapping: element('perdure:key-embedded-mapping', schema.embeddedMapping),
  KeyNonpolymorphic: valued('perdure:key-nonpolymorphic', choice(NonpolymorphicType), 'EXACT'),
  KeyClassCriteria: valued('perdure:key-class-criteria', flag, true),
  ...ANYWHERE,
};

type Covered =
  | keyof (typeof CLASS_FORMS & typeof FIELD_FORMS & typeof model.CLASS_KINDS & typeof model.FIELD_KINDS)
  | LifecycleEvent
  // No decorator gives this one.
  | 'ElementEnumerated';

/** Stops compiling when an annotation is added without a form above. */
export type EveryAnnotationHasAForm<Missing extends never = Exclude<AnnotationName, Covered>> = Missing;

export type Forms = Readonly<Partial<Record<AnnotationName, Form>>>;

export function readForms(forms: Forms, host: XmlElement, reader: Reader): Annotation[] {
  return Object.entries(forms).flatMap(([name, form]) =>
    form.read(host, reader).map((found) => ({ name: name as AnnotationName, label: name, ...found })),
  );
}
