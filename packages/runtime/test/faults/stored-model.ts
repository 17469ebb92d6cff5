// One of everything that Perdure stores. The dumps in fixtures/ hold what it wrote for this model, so neither changes:
// a new format gets a model and dumps of its own.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import {
  Column,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  type EntityManager,
  Enumerated,
  GeneratedValue,
  Id,
  Inheritance,
  ManyToMany,
  ManyToOne,
  MapKeyColumn,
  OrderColumn,
  SoftDelete,
  Version,
} from 'perdure';
import { make, type TestDatabase } from '../support/databases';

enum Level {
  Low = 10,
  High = 20,
}

const INSTANT = new Date('2024-02-29T23:59:58.123Z');
const UUID = '0f8fad5b-d9cb-469f-a165-70867728950e';

@Entity()
export class ValueKinds {
  @Id() @GeneratedValue() id!: number;
  @Version() version!: number;
  @Column({ type: 'string', length: 20 }) aString = "it's é😀";
  @Column({ type: 'text' }) aText = 'two\nlines';
  @Column({ type: 'uuid' }) aUuid = UUID;
  @Column({ type: 'int' }) anInt = -(2 ** 31);
  @Column({ type: 'long' }) aLong = Number.MAX_SAFE_INTEGER;
  @Column({ type: 'bigint' }) aBigint = 2n ** 63n - 1n;
  @Column({ type: 'double' }) aDouble = 0.125;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) aPrice = '12.50';
  @Column({ type: 'decimal', precision: 30, scale: 4 }) aFortune = '12345678901234567890123456.7890';
  @Column({ type: 'boolean' }) aBoolean = true;
  @Column({ type: 'timestamp' }) aTimestamp = INSTANT;
  @Column({ type: 'date' }) aDate = '2024-02-29';
  @Column({ type: 'time' }) aTime = '23:59:58.123456';
  @Column({ type: 'binary' }) aBinary = Buffer.from([0, 255]);
  @Column({ type: 'json' }) aJson = { list: [1, 'two', null] };
  @Column({ type: 'xml' }) anXml = { '@lang': 'en', count: 2, role: ['lead'] };
  @Column({ enum: Level }) byValue = Level.High;
  @Column({ enum: Level }) @Enumerated('STRING') byName = Level.High;
  @Column({ enum: Level }) @Enumerated('ORDINAL') byPosition = Level.High;
  @Column({ type: 'string', array: true }) strings = ['a,b', '"'];
  @Column({ type: 'bigint', array: true }) bigints = [2n ** 60n];
  @Column({ type: 'binary', array: true }) binaries = [Buffer.from([1, 254])];
  @Column({ type: 'timestamp', array: true }) timestamps = [INSTANT];
}

@Embeddable()
class Address {
  @Column({ type: 'string' }) zipCode = '6011';
}

@Entity()
@Inheritance({ strategy: 'JOINED' })
export class Place {
  @Id() @GeneratedValue({ strategy: 'SEQUENCE' }) id!: number;
  @Embedded(() => Address) address = new Address();
}

@Entity()
export class BookShop extends Place {
  @ManyToOne(() => WebLink) homePage!: WebLink;
  @ManyToMany(() => WebLink) @OrderColumn() links: WebLink[] = [];
  @ElementCollection({ type: 'string', collection: 'map' }) @MapKeyColumn({ type: 'string' }) phones = new Map([
    ['desk', '123'],
  ]);
  @Column({ type: 'stream' }) logo: Readable = Readable.from(['pixels']);
}

@Entity()
export class WebLink {
  @Id() @GeneratedValue({ strategy: 'TABLE' }) id!: number;
  @SoftDelete() deletedAt: Date | null = null;
}

@Entity()
export class SecureLink extends WebLink {}

@Entity()
export class Ticket {
  @Id() @GeneratedValue({ generator: 'table' }) id!: number;
  @GeneratedValue({ generator: 'value-table' }) serial!: number;
  @GeneratedValue({ generator: 'native' }) place!: number;
  @Column({ type: 'boolean' }) @SoftDelete() deleted!: boolean;
}

export const ENTITIES = [ValueKinds, Place, BookShop, WebLink, SecureLink, Ticket];

/** The stored mapping renames the table of `Ticket`. */
export const TICKET_MAPPING = '<entity-mappings><entity class="Ticket"><table name="stub"/></entity></entity-mappings>';
export const STORED_UNIT = { MappingFactory: 'table', SchemaFactory: 'table' };

/** Properties for one migration, which fails if it is run a second time. */
export function withMigration(db: TestDatabase) {
  const Directory = join(db.folder, 'migrations');
  mkdirSync(Directory, { recursive: true });
  writeFileSync(
    join(Directory, '20240101000000_memo.js'),
    `exports.up = (knex) => knex.raw('CREATE TABLE memo (id integer)');
     exports.down = (knex) => knex.raw('DROP TABLE memo');`,
  );
  return { SynchronizeMappings: 'migrate', Migrations: { Directory } };
}

/** One link and one ticket end up soft-deleted. */
export async function fill(em: EntityManager): Promise<void> {
  em.persist(new ValueKinds());
  const [plain, secure, gone] = [new WebLink(), new SecureLink(), new WebLink()].map((link) => em.persist(link));
  em.persist(make(BookShop, { homePage: plain, links: [secure, plain] }));
  const [, used] = [new Ticket(), new Ticket()].map((ticket) => em.persist(ticket));
  await em.flush();
  em.remove(gone);
  em.remove(used);
}
