import {
  ContainerTable,
  defineEntity,
  ElementCollection,
  ElementForeignKey,
  ElementIndex,
  Entity,
  ForeignKey,
  Id,
  Index,
  JoinColumn,
  KeyForeignKey,
  KeyIndex,
  Lob,
  ManyToMany,
  ManyToOne,
  MapKeyClass,
  type MappingDecorator,
  type MemberDefinition,
  OneToOne,
  Table,
  Unique,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { foreignKeysOf, indexesOf } from './catalog';
import { expectLifeCycle, failureOf, INT, OPTIONAL, save, STRING } from './life-cycle';

@Entity()
class Owner {
  @Id(INT) id = 1;
}

/** A class `Thing` with an id and these fields. */
const thing = (fields: Record<string, MemberDefinition>, ...annotations: MappingDecorator[]): new () => any =>
  defineEntity(class Thing {}, { annotations, fields: { id: Id(INT), ...fields } });

const toOwner = (...more: MappingDecorator[]) => [ManyToOne(() => Owner, OPTIONAL), ...more];

onEachDatabase((db) => {
  it('creates indexes and unique constraints from fields, classes and tables', async () => {
    const Thing = thing(
      {
        e: [{ ...STRING, nullable: true }, Index()],
        a: STRING,
        b: [STRING, Index({ name: 'by_b', unique: true })],
        c: [STRING, Unique({ name: 'one_c' })],
        d: { ...STRING, unique: true },
      },
      Index({ columnList: 'a DESC, b' }),
      Unique({ columnNames: ['a', 'd'] }),
      Table({ indexes: [{ columnList: ['c', 'a'] }], uniqueConstraints: [{ columnNames: ['b', 'c'] }] }),
    );
    const emf = await db.open([Thing]);
    expect(await indexesOf(db, 'thing')).toEqual([
      'a,b',
      'c,a',
      'e',
      'unique a,d',
      'unique b',
      'unique b,c',
      'unique c',
      'unique d',
    ]);
    const row = (id: number, c: string) => make(Thing, { id, a: `${id}`, b: `${id}`, c, d: `${id}` });
    await expect(save(emf, row(1, 'x'), row(2, 'x'))).rejects.toMatchObject({
      kind: 'unique',
      entity: 'Thing',
      field: 'c',
    });
  });

  it('gives each relation an index and a foreign key, unless it opts out', async () => {
    await db.open([
      Owner,
      thing({
        plain: toOwner(),
        bare: toOwner(Index({ enabled: false }), ForeignKey({ enabled: false })),
        loose: toOwner(JoinColumn({ foreignKey: { value: 'NO_CONSTRAINT' } })),
        single: OneToOne(() => Owner, OPTIONAL),
        shared: [OneToOne(() => Owner, OPTIONAL), Unique({ enabled: false })],
        keyed: [INT, ForeignKey({ implicit: true })],
      }),
    ]);
    expect(await indexesOf(db, 'thing')).toEqual(['keyed', 'loose_id', 'plain_id', 'shared_id', 'unique single_id']);
    expect(await foreignKeysOf(db, 'thing')).toEqual(['plain_id > owner', 'shared_id > owner', 'single_id > owner']);
  });

  it('takes the element, key and join forms in a container table', async () => {
    await db.open([
      Owner,
      thing({
        words: [
          ElementCollection({ ...STRING, collection: 'map' }),
          MapKeyClass(() => Owner),
          KeyForeignKey({ deleteAction: 'CASCADE' }),
          KeyIndex({ unique: true }),
          ElementIndex(),
          ContainerTable({ joinForeignKey: { enabled: false }, joinIndex: { name: 'by_thing' } }),
        ],
        owners: [
          ManyToMany(() => Owner),
          ElementForeignKey({ deleteAction: 'RESTRICT' }),
          ElementIndex({ enabled: false }),
        ],
      }),
    ]);
    expect(await indexesOf(db, 'thing_words')).toEqual(['thing_id', 'unique words_key_id', 'words']);
    expect(await foreignKeysOf(db, 'thing_words')).toEqual(['words_key_id > owner CASCADE']);
    expect(await indexesOf(db, 'thing_owners')).toEqual([]);
    expect(await foreignKeysOf(db, 'thing_owners')).toEqual(['owner_id > owner RESTRICT', 'thing_id > thing']);
  });

  it.each([
    ['CASCADE', []],
    ['NULL', [[1, null]]],
    ['DEFAULT', [[1, null]]],
  ] as const)('has the database carry out the delete action %s', async (deleteAction, left) => {
    const Thing = thing({ owner: toOwner(ForeignKey({ deleteAction, updateAction: 'CASCADE' })) });
    const emf = await db.open([Owner, Thing]);
    await save(emf, make(Thing, { id: 1, owner: new Owner() }));
    await db.run('UPDATE owner SET id = 2');
    expect(await db.column('SELECT owner_id FROM thing')).toEqual([2]);
    await emf.transaction((em) => em.remove(em.getReference(Owner, 2)));
    expect(await db.rows('SELECT id, owner_id FROM thing')).toEqual(left);
  });

  it('removes a chain whose keys cascade without taking the cascade for a conflict', async () => {
    const Thing: new () => any = thing({
      parent: [ManyToOne(() => Thing, OPTIONAL), ForeignKey({ deleteAction: 'CASCADE' })],
    });
    const em = (await db.open([Thing])).createEntityManager();
    const leaf = em.persist([1, 2, 3].reduce<any>((parent, id) => make(Thing, { id, parent }), null));
    await em.flush();
    em.remove(leaf);
    await em.flush();
    expect(await db.count('thing')).toBe(0);
  });

  it('checks a deferred foreign key at commit', async () => {
    const Thing = thing({ owner: [ManyToOne(() => Owner), ForeignKey({ deferred: true })] });
    const emf = await db.open([Owner, Thing]);
    const attempt = (withOwner: boolean) =>
      emf.transaction(async (em) => {
        em.persist(make(Thing, { id: 1, owner: em.getReference(Owner, 1) }));
        await em.flush();
        em.clear();
        if (withOwner) em.persist(new Owner());
      });
    await expect(attempt(false)).rejects.toMatchObject({ kind: 'foreign-key' });
    await attempt(true);
    expect(await db.count('thing')).toBe(1);
  });

  it('keeps a foreign key in a circle immediate when the mapping says so', async () => {
    const Thing: new () => any = thing({
      next: [ManyToOne(() => Thing, { optional: false }), ForeignKey({ deferred: false })],
    });
    const emf = await db.open([Thing]);
    await emf
      .transaction(async (em) => {
        em.persist(make(Thing, { id: 1, next: em.getReference(Thing, 2) }));
        await expect(em.flush()).rejects.toMatchObject({ kind: 'foreign-key' });
      })
      .catch((error) => expect(error.name).toBe('RollbackError'));
    expect(await db.count('thing')).toBe(0);
  });

  it('swaps values under a deferred unique constraint', async () => {
    const Thing = thing({ rank: [INT, Unique({ deferred: true })] });
    const em = (await db.open([Thing])).createEntityManager();
    const [a, b] = [1, 2].map((id) => em.persist(make(Thing, { id, rank: id })));
    await em.flush();
    [a.rank, b.rank] = [2, 1];
    await em.flush();
    expect(await db.column('SELECT rank FROM thing ORDER BY id')).toEqual([2, 1]);
    a.rank = 1;
    await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
  });

  it('enforces the checks of columns and tables', async () => {
    const Thing = thing(
      { low: { ...INT, check: 'low >= 0' }, high: INT },
      Table({ check: { name: 'in_order', constraint: 'low <= high' } }),
    );
    const emf = await db.open([Thing]);
    await expect(save(emf, make(Thing, { id: 1, low: -1, high: 0 }))).rejects.toMatchObject({ kind: 'check' });
    await expect(save(emf, make(Thing, { id: 1, low: 2, high: 1 }))).rejects.toMatchObject({ constraint: 'in_order' });
  });

  it('fills undefined fields from column defaults, and reads them back in one statement', async () => {
    const Thing = thing({
      state: { ...STRING, default: "it's new" },
      price: { type: 'decimal', precision: 5, scale: 2, default: '1.5' },
      open: { type: 'boolean', default: true },
      at: { type: 'timestamp', default: { sql: 'CURRENT_TIMESTAMP' } },
      limit: { ...INT, nullable: true, default: 3 },
    });
    const emf = await db.open([Thing]);
    const things = [make(Thing, { id: 1 }), make(Thing, { id: 2, state: 'given', limit: null })];
    const statements = await statementsOf(emf, () => save(emf, ...things));
    expect(statements.filter((sql) => sql.startsWith('SELECT'))).toHaveLength(1);
    expect(things).toEqual([
      { id: 1, state: "it's new", price: '1.50', open: true, at: expect.any(Date), limit: 3 },
      { id: 2, state: 'given', price: '1.50', open: true, at: expect.any(Date), limit: null },
    ]);
    expect(Math.abs(things[0].at - Date.now())).toBeLessThan(600_000);
    expect(await emf.transaction((em) => em.findMultiple(Thing, [1, 2]))).toEqual(things);
  });

  it('reads generated columns back after each write, and restores them on rollback', async () => {
    const Thing = thing({
      side: INT,
      area: { ...INT, generated: 'ALWAYS', columnDefinition: 'INTEGER GENERATED ALWAYS AS (side * side) STORED' },
      origin: { ...STRING, generated: 'INSERT', default: 'db' },
    });
    const em = (await db.open([Thing])).createEntityManager();
    const square = em.persist(make(Thing, { id: 1, side: 2, origin: 'mine' }));
    await em.flush();
    expect(square).toMatchObject({ area: 4, origin: 'db' });
    const failing = em.transaction(async () => {
      square.side = 3;
      await em.flush();
      throw new Error(`area ${square.area}`);
    });
    await expect(failing).rejects.toThrow('area 9');
    expect(square).toMatchObject({ side: 2, area: 4 });
  });

  it('takes tables in another schema through the life cycle', async () => {
    const schema = `${db.schema}_other`;
    const Thing = thing({ owner: toOwner(), words: ElementCollection(STRING) }, Table({ schema }));
    await expectLifeCycle(db, {
      entities: [Owner, Thing],
      type: Thing,
      fetch: ['owner', 'words'],
      create: (id) => make(Thing, { id, owner: make(Owner, { id }), words: ['a'] }),
      edit: (each, round) => each.words.push(`${round}`),
    });
    const qualified = (table: string) => (db.postgres ? `${schema}.${table}` : `"${schema}.${table}"`);
    expect([await db.count(qualified('thing')), await db.count(qualified('thing_words'))]).toEqual([0, 0]);
  });

  it('finds nothing to add when it builds the same schema again', async () => {
    const Thing = thing({
      a: [{ ...STRING, default: 'x', check: "a <> ''" }, Index({ name: 'by_a' }), Unique({ deferred: true })],
      owner: toOwner(ForeignKey({ name: 'to_owner', deleteAction: 'NULL', deferred: true })),
    });
    await db.open([Owner, Thing]);
    const before = [await indexesOf(db, 'thing'), await foreignKeysOf(db, 'thing')];
    await db.open([Owner, Thing]);
    expect([await indexesOf(db, 'thing'), await foreignKeysOf(db, 'thing')]).toEqual(before);
    expect(await failureOf(db, "INSERT INTO thing (id, a) VALUES (1, '')")).toMatch(/check/i);
  });

  it('refuses constraints that could not be created', async () => {
    const refusal = (...definition: Parameters<typeof thing>) => db.refusal([Owner, thing(...definition)]);
    expect(await refusal({ a: STRING }, Index({ columnList: 'b' }))).toMatch(/no mapped column "b"/);
    expect(await refusal({ a: STRING }, Unique())).toMatch(/needs its "columnNames"/);
    expect(await refusal({ a: [INT, ForeignKey()] })).toMatch(/needs a relation/);
    expect(await refusal({ a: { ...INT, default: 'x' } })).toMatch(/default does not fit/);
    expect(await refusal({ a: [ManyToOne(() => Owner), ForeignKey({ deleteAction: 'NULL' })] })).toMatch(
      /must be optional/,
    );
    expect(await refusal({ a: [INT, Lob()] })).toMatch(/@Lob needs a type without a limit/);
    const named = [STRING, Index({ name: 'twice' })];
    expect(await refusal({ a: named, b: named })).toMatch(/Thing.b.*"twice" is declared/);
  });
});
