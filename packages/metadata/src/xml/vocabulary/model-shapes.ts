import { CascadeType, FetchType, GenerationType, LIFECYCLE_EVENTS } from '../../annotations/constants';
import { ListenerMethods } from '../../annotations/listener-methods';
import type * as Model from '../../annotations/model-options';
import type { FilterOptions } from '../../annotations/policy-options';
import type * as Query from '../../annotations/query-options';
import { choice, classReference, exported, flag, int, name, text, typeName, word } from './codecs';
import {
  attribute,
  child,
  children,
  content,
  either,
  options,
  orString,
  type Property,
  required,
  type Shape,
  takeOne,
  unwritable,
} from './properties';
import { mustBeNamed, named, schema, table, TYPE } from './schema-shapes';

export const kebab = (name: string): string => name.replace(/(?<=.)[A-Z]/g, '-$&').toLowerCase();

const cascade: Property = {
  read(element, reader) {
    const list = takeOne(element, 'cascade', reader);
    return list && Object.values(CascadeType).filter((type) => takeOne(list, `cascade-${type.toLowerCase()}`, reader));
  },
  write(element, value) {
    const given = [value].flat();
    if (!given.every((type) => Object.hasOwn(CascadeType, type as string))) unwritable(value);
    const list = element.add('cascade');
    for (const type of Object.values(CascadeType)) if (given.includes(type)) list.add(`cascade-${type.toLowerCase()}`);
  },
};

const fetch = attribute('fetch', choice(FetchType));
const optional = attribute('optional', flag);
const target = attribute('target-entity', classReference);
const mappedBy = attribute('mapped-by', word);
const embeddable = attribute('perdure:class', classReference);
const construct = attribute('perdure:construct', flag);
export const className = required('a "class"', attribute('class', classReference));

const COLLECTION: Shape<Model.CollectionOptions<unknown>> = {
  fetch,
  collection: attribute('perdure:collection', choice(['array', 'set', 'map'])),
  comparator: attribute('perdure:comparator', exported),
};

type Targeting<Options> = Options & { target: unknown };

export const CLASS_KINDS = {
  Entity: options<Model.EntityOptions>({ name: named, abstract: attribute('perdure:abstract', flag), construct }),
  MappedSuperclass: options<Model.EmbeddableOptions>({ construct }),
  Embeddable: options<Model.EmbeddableOptions>({ construct }),
};

/** The annotations that name a field's element. Of two on one field, the earlier here does. */
export const FIELD_KINDS = {
  ManyToOne: options<Targeting<Model.ManyToOneOptions>>({ target, fetch, optional, cascade }),
  OneToOne: options<Targeting<Model.OneToOneOptions>>({
    target,
    fetch,
    optional,
    mappedBy,
    orphanRemoval: attribute('orphan-removal|dependent', flag),
    cascade,
  }),
  OneToMany: options<Targeting<Model.OneToManyOptions>>({
    target,
    ...COLLECTION,
    mappedBy,
    orphanRemoval: attribute('orphan-removal|element-dependent', flag),
    cascade,
  }),
  ManyToMany: options<Targeting<Model.ManyToManyOptions>>({ target, ...COLLECTION, mappedBy, cascade }),
  ElementCollection: options<Targeting<Model.ElementCollectionOptions>>({
    target: attribute('target-class', classReference),
    ...COLLECTION,
    ...TYPE,
  }),
  EmbeddedId: options({ target: embeddable }),
  Embedded: options<Targeting<Model.EmbeddedOptions>>({
    target: embeddable,
    optional: attribute('perdure:optional', flag),
    prefix: attribute('perdure:prefix', text),
  }),
  Version: options({ type: attribute('perdure:type', typeName) }),
  Id: options(TYPE),
  Basic: options<Model.BasicOptions>({ fetch, optional, ...TYPE }),
};

export const generatedValue = options<Model.GeneratedValueOptions>({
  strategy: attribute('strategy', choice(GenerationType)),
  generator: attribute('generator', name),
});

const counts = { initialValue: attribute('initial-value', int), allocationSize: attribute('allocation-size', int) };

export const sequenceGenerator = options<Model.SequenceGeneratorOptions>({
  name: named,
  sequenceName: attribute('sequence-name', name),
  schema,
  ...counts,
});

export const tableGenerator = options<Model.TableGeneratorOptions>({
  name: named,
  table,
  schema,
  pkColumnName: attribute('pk-column-name', name),
  valueColumnName: attribute('value-column-name', name),
  pkColumnValue: attribute('pk-column-value', name),
  ...counts,
});

export const convert = options<Model.ConvertOptions>({
  converter: attribute('converter', classReference),
  attributeName: attribute('attribute-name', word),
  disableConversion: attribute('disable-conversion', flag),
});

const fetchAttribute = options<Model.FetchAttributeOptions>({
  name: mustBeNamed,
  recursionDepth: attribute('recursion-depth', int),
});

export const fetchGroup = options<Model.FetchGroupOptions>({
  name: mustBeNamed,
  attributes: children('perdure:fetch-attribute', orString('name', fetchAttribute)),
  fetchGroups: children('perdure:referenced-fetch-group', content(name)),
});

export const filter = options<FilterOptions>({
  name: mustBeNamed,
  condition: required('a "condition"', attribute('condition', text)),
  enabled: attribute('enabled', flag),
});

const attributeNodes = children(
  'named-attribute-node',
  orString('value', options({ value: mustBeNamed, subgraph: attribute('subgraph', name) })),
);

export const entityGraph = options<Model.NamedEntityGraphOptions>({
  name: named,
  includeAllAttributes: attribute('include-all-attributes', flag),
  attributeNodes,
  subgraphs: children('subgraph', options({ name: mustBeNamed, attributeNodes })),
});

export const methodName = required('a "method-name"', attribute('method-name', word));
const listenerMethods = options(
  Object.fromEntries(LIFECYCLE_EVENTS.map((event) => [event, child(kebab(event), methodName)])),
);

export const listeners = children('entity-listener', {
  read(element, reader) {
    const source = className.read(element, reader) as object;
    const methods = listenerMethods.read(element, reader) as ListenerMethods['methods'];
    return Object.keys(methods).length > 0 ? new ListenerMethods(source, methods) : source;
  },
  write(element, value, writer) {
    className.write(element, value instanceof ListenerMethods ? value.source : value, writer);
    if (value instanceof ListenerMethods) listenerMethods.write(element, value.methods, writer);
  },
});

const query = required('a <query>', child('query', content(name)));

export const namedQuery = options<Query.NamedQueryOptions>({
  name: mustBeNamed,
  query,
  lockMode: child(
    'lock-mode',
    content(
      choice([
        'NONE',
        'READ',
        'WRITE',
        'OPTIMISTIC',
        'OPTIMISTIC_FORCE_INCREMENT',
        'PESSIMISTIC_READ',
        'PESSIMISTIC_WRITE',
        'PESSIMISTIC_FORCE_INCREMENT',
      ]),
    ),
  ),
});

const columnResult = options<Query.ColumnResult>({
  name: mustBeNamed,
  type: attribute('perdure:type|class', typeName),
  scale: attribute('perdure:scale', int),
});

const fieldResult = options<Query.FieldResult>({
  name: mustBeNamed,
  column: required(
    'a "column"',
    either(attribute('column', name), children('perdure:column-name', content(name)), Array.isArray),
  ),
});

const RESULTS: Shape<Query.ResultMapping> = {
  entities: children(
    'entity-result',
    options<Query.EntityResult>({
      entityClass: required('an "entity-class"', attribute('entity-class', classReference)),
      discriminatorColumn: attribute('discriminator-column', name),
      fields: children('field-result', fieldResult),
    }),
  ),
  classes: children(
    'constructor-result',
    options<Query.ConstructorResult>({
      targetClass: required('a "target-class"', attribute('target-class', classReference)),
      columns: required('a <column>', children('column', columnResult)),
    }),
  ),
  columns: children('column-result', columnResult),
};

export const resultSetMapping = options<Query.SqlResultSetMappingOptions>({ name: mustBeNamed, ...RESULTS });

export const nativeQuery = options<Query.NamedNativeQueryOptions>({
  name: mustBeNamed,
  resultClass: attribute('result-class', classReference),
  resultSetMapping: attribute('result-set-mapping', name),
  query,
  ...RESULTS,
});
