import * as P from 'perdure';

// Every decorator with every option, in the form that XML reads back. It is no model that could be started.

export class Part {}
export class Key {}
export class Watcher {}
export class Handler {
  convertToDatabaseColumn = String;
  convertToEntityAttribute = String;
}
export const byName = (a: unknown, b: unknown): number => String(a).localeCompare(String(b));
export const schema = { '~standard': { version: 1 as const, validate: (value: unknown) => ({ value }) } };
export const upper = { convertToDatabaseColumn: String, convertToEntityAttribute: String };

const odd = ' a "b" <c> & \'d\'\n\t\r é 𝒳 \u2028 \uFFFD ]]> ';
const foreignKey = {
  name: 'fk',
  enabled: true,
  value: 'CONSTRAINT',
  deleteAction: 'CASCADE',
  updateAction: 'NULL',
  deferred: true,
  implicit: false,
} as const;
const index = { name: 'ix', enabled: true, unique: true, columnList: 'a DESC, b' };
const unique = { name: 'uq', enabled: false, deferred: true, columnNames: ['a', odd] };
const access = {
  table: 't',
  nullable: true,
  unique: false,
  insertable: false,
  updatable: false,
  columnDefinition: 'X',
};
const check = [{ name: 'ck', constraint: 'a < 3' }, { constraint: odd }];
const sized = { length: 3, precision: 4, scale: 0, generated: 'ALWAYS', comment: odd } as const;
const column = { name: odd, type: 'int', array: true, default: { sql: 'now()' }, check, ...sized, ...access };
const join = { name: 'j', referencedColumnName: "'x'", referencedAttributeName: 'id', foreignKey, ...access };
const table = {
  name: 't',
  schema: 's',
  uniqueConstraints: [unique],
  indexes: [index, { columnList: ['a, b'] }],
  check,
};
const container = { ...table, joinColumns: [join], foreignKey, joinForeignKey: foreignKey, joinIndex: index };
const joinTable = { ...container, inverseJoinColumns: [join, { name: 'k' }], inverseForeignKey: foreignKey };
const override = {
  name: 'a.b',
  columns: [column],
  joinColumns: [join],
  containerTable: container,
  elementJoinColumns: [join],
};
const embedded = { nullIndicatorColumnName: 'true', nullIndicatorFieldName: 'f', overrides: [override] };
const counts = { schema: 's', initialValue: 0, allocationSize: 7 };
const columns = [{ name: 'n', type: 'decimal', scale: 2 } as const];
const fields = [
  { name: 'a', column: 'A' },
  { name: 'b', column: ['B', 'C'] },
];
const results = {
  entities: [{ entityClass: () => Everything, discriminatorColumn: 'd', fields }],
  classes: [{ targetClass: () => Key, columns }],
  columns,
};
const many = { mappedBy: 'x', cascade: ['PERSIST', 'DETACH'], fetch: 'EAGER', comparator: byName } as const;
const one = { cascade: ['ALL'], fetch: 'LAZY', optional: true } as const;

export class Base {}
P.defineEntity(Base, {
  annotations: [P.MappedSuperclass({ construct: true }), P.DiscriminatorValue('7')],
  fields: { key: P.EmbeddedId(() => Part), stamp: [P.Version({ type: 'timestamp' }), P.Basic({ optional: false })] },
});
P.defineEntity(Part, { annotations: [P.Embeddable({ construct: false })], fields: { id: P.Id({ enum: ['a', 2] }) } });

const CALLBACKS = [P.PrePersist, P.PostPersist, P.PreUpdate, P.PostUpdate, P.PreRemove, P.PostRemove, P.PostLoad];

export class Everything extends Base {
  first(): void {}
  second(): void {}
}
P.defineEntity(Everything, {
  annotations: [
    P.Entity({ name: 'All', abstract: true, construct: true }),
    P.Table(table),
    P.SecondaryTable({ ...table, pkJoinColumns: [join], foreignKey, optional: false }),
    P.IdClass(() => Key),
    P.Inheritance({ strategy: 'JOINED' }),
    P.PrimaryKeyJoinColumn(join),
    P.ForeignKey(foreignKey),
    P.Index(index),
    P.Unique(unique),
    P.Strategy('vertical'),
    P.DiscriminatorColumn({ name: 'd', discriminatorType: 'INTEGER', length: 2, columnDefinition: 'X' }),
    P.DiscriminatorValue(7),
    P.DiscriminatorStrategy('value-map'),
    P.VersionStrategy(() => Handler),
    P.VersionColumn({ name: 'v', table: 't', type: 'long', nullable: false, columnDefinition: 'X' }),
    P.DataStoreId({ strategy: 'TABLE', generator: 'table(Allocate=2)' }),
    P.DataStoreIdColumn(column),
    P.SubclassFetchMode('PARALLEL'),
    P.EntityListeners(() => Watcher, upper),
    P.ExcludeSuperclassListeners(),
    P.Filter({ name: 'f', condition: odd, enabled: true }),
    P.Validate(schema),
    P.FetchGroup({ name: 'g', attributes: ['a', { name: 'b', recursionDepth: -1 }], fetchGroups: ['h'] }),
    P.NamedEntityGraph({
      name: 'g',
      includeAllAttributes: true,
      attributeNodes: ['a', { value: 'b', subgraph: 's' }],
      subgraphs: [{ name: 's', attributeNodes: ['c'] }],
    }),
    P.SequenceGenerator({ name: 's', sequenceName: 'seq', ...counts }),
    P.TableGenerator({ name: 't', table: 't', pkColumnName: 'k', valueColumnName: 'v', pkColumnValue: 'x', ...counts }),
    P.AttributeOverride({ name: 'a', column }),
    P.AssociationOverride({ name: 'b', joinColumns: [join], joinTable, foreignKey }),
    P.MappingOverride(override),
    P.Convert({ attributeName: 'a', disableConversion: true }),
    ...[odd, '', true, 3, null, { deep: [1, 'x'] }, upper].map((value, at) => P.Extension(`key${at}`, value)),
    P.NamedQuery({ name: 'q', query: odd, lockMode: 'PESSIMISTIC_WRITE' }),
    P.NamedNativeQuery({ name: 'n', query: 'a\nb', resultClass: () => Key, resultSetMapping: 'r', ...results }),
    P.SqlResultSetMapping({ name: 'r', ...results }),
  ],
  fields: {
    owner: [P.ManyToOne(() => Everything, one), P.Id(), P.JoinColumn(join), P.ForeignKey(foreignKey), P.MapsId()],
    id: [P.Id({ type: 'long' }), P.GeneratedValue({ strategy: 'SEQUENCE', generator: 's' }), P.Column({ name: 'i' })],
    tenant: [P.TenantId(), P.Validate(schema)],
    gone: [P.SoftDelete()],
    made: [P.CreationTimestamp()],
    changed: [P.UpdateTimestamp()],
    'odd name': [P.Column(column), P.Index(index), P.Unique(unique), P.LoadFetchGroup('g'), P.Extension('k', 'v')],
    defaults: ['1', 1.5, 2n ** 70n, false, ''].map((value) => P.Column({ default: value })),
    color: [P.Basic({ enum: { Red: 'red', Blue: 2 }, fetch: 'LAZY', optional: true }), P.Enumerated('STRING')],
    ordinal: [P.Column({ type: () => Key }), P.Enumerated(), P.Lob(), P.Strategy('./x.js#Y(A=1)')],
    converted: [P.Convert({ converter: upper }), P.Convert({ converter: () => Handler, attributeName: 'key' })],
    part: [P.Embedded(() => Part, { optional: true, prefix: '' }), P.EmbeddedMapping(embedded)],
    twin: [
      P.OneToOne(() => Everything, { ...one, mappedBy: 'x', orphanRemoval: true }),
      P.MapsId('a'),
      P.PrimaryKeyJoinColumn(join),
      P.InverseLogical('twin'),
      P.Nonpolymorphic('JOINABLE'),
      P.ClassCriteria(false),
      P.EagerFetchMode('JOIN'),
    ],
    children: [
      P.OneToMany(() => Everything, { ...many, collection: 'map', orphanRemoval: false }),
      P.MapKey({ name: 'id' }),
      P.OrderBy('a DESC'),
      P.LRS(),
      P.ElementJoinColumn(join),
      P.ElementForeignKey(foreignKey),
      P.ElementIndex(index),
      P.ElementNonpolymorphic('FALSE'),
      P.ElementClassCriteria(true),
    ],
    peers: [
      P.ManyToMany(() => Everything, { ...many, collection: 'set' }),
      P.JoinTable(joinTable),
      P.OrderBy(),
      P.MapKeyClass(() => Part),
      P.MapKeyJoinColumn(join),
      P.KeyForeignKey(foreignKey),
      P.KeyIndex(index),
      P.KeyNonpolymorphic('EXACT'),
      P.KeyClassCriteria(true),
      P.KeyEmbeddedMapping({ nullIndicatorColumnName: true }),
    ],
    tags: [
      P.ElementCollection({ type: 'string', array: false, fetch: 'EAGER' }),
      P.CollectionTable(container),
      P.OrderColumn({ name: 'o', enabled: true, nullable: false, columnDefinition: 'X', base: 1 }),
      P.ElementColumn(column),
      P.ElementStrategy(upper),
      P.MapKeyColumn(column),
      P.MapKeyEnumerated('ORDINAL'),
      P.KeyStrategy('xml'),
    ],
    parts: [P.ElementCollection(() => Part), P.ElementEmbeddedMapping(embedded)],
    first: CALLBACKS.map((callback) => callback()),
    second: P.PostLoad(),
  },
});
