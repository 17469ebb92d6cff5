import {
  Column,
  defineEntity,
  ElementCollection,
  Entity,
  GeneratedValue,
  Id,
  Inheritance,
  JoinTable,
  ManyToMany,
  ManyToOne,
  type MappingDecorator,
  type MemberDefinition,
  OptimisticLockError,
  SecondaryTable,
  Version,
  VersionColumn,
  VersionColumns,
  VersionStrategy,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { ALL, expectLifeCycle, INT, MAYBE_STRING, OPTIONAL, save, STRING } from './life-cycle';

@Entity()
class Reader {
  @Id() @GeneratedValue() id!: number;
  @Column(STRING) name = 'Ann';
}

function documents(annotations: MappingDecorator[], version?: MemberDefinition) {
  class Paper {
    id!: number;
    declare version: unknown;
    title = 'draft';
    note: string | null = null;
    tags: string[] = [];
    readers: Reader[] = [];
    editor: Reader | null = null;
  }
  class Memo extends Paper {
    urgency = 1;
  }
  defineEntity(Paper, {
    annotations: [Inheritance({ strategy: 'JOINED' }), SecondaryTable({ name: 'extra' }), ...annotations],
    fields: {
      id: [Id(), GeneratedValue()],
      version,
      title: STRING,
      note: { ...MAYBE_STRING, table: 'extra' },
      tags: ElementCollection(STRING),
      readers: ManyToMany(() => Reader, ALL),
      editor: [ManyToOne(() => Reader, OPTIONAL), JoinTable()],
    },
  });
  defineEntity(Memo, { fields: { urgency: INT } });
  return { entities: [Reader, Paper, Memo], Paper, Memo };
}

const ACROSS_TABLES = VersionColumns([{ name: 'v1' }, { name: 'v2', type: 'long' }, { name: 'v3', table: 'extra' }]);

const STRATEGIES: [string, MappingDecorator[], MemberDefinition?][] = [
  ['a number field', [], Version()],
  ['a bigint field', [], Version({ type: 'bigint' })],
  ['a timestamp field', [], Version({ type: 'timestamp' })],
  ['a field in a secondary table', [], [Version(), { table: 'extra' }]],
  ['a surrogate number', [VersionColumn()]],
  ['a surrogate timestamp', [VersionStrategy('timestamp')]],
  ['several surrogate columns across tables', [ACROSS_TABLES]],
  ['state comparison', [VersionStrategy('state-comparison')]],
];

onEachDatabase((db) => {
  describe.each(STRATEGIES)('with %s', (name, annotations, version = undefined) => {
    const { entities, Paper, Memo } = documents(annotations, version);

    it('goes through the life cycle', () =>
      expectLifeCycle(db, {
        entities,
        type: Paper,
        fetch: ['tags', 'editor'],
        create: (n) => make(n % 2 ? Memo : Paper, { note: n % 3 ? 'n' : null }),
        edit(paper, round, n) {
          if (paper instanceof Memo) paper.urgency++;
          else if (n % 3) paper.tags.push(`t${round}`);
          else Object.assign(paper, { note: round === 2 ? null : 'later', editor: new Reader() });
        },
      }));

    it('refuses a stale update, remove and merge, whichever table changed', async () => {
      const emf = await db.open(entities);
      await save(emf, make(Memo, { note: 'n' }));
      const edits: ((memo: InstanceType<typeof Memo>) => unknown)[] = [
        (memo) => (memo.title += '!'),
        (memo) => memo.urgency++,
        (memo) => (memo.note = `${memo.note}!`),
        ...(name === 'state comparison' ? [] : [(memo: InstanceType<typeof Memo>) => memo.tags.push('t')]),
      ];
      for (const edit of edits) {
        const [updater, remover] = [emf.createEntityManager(), emf.createEntityManager()];
        (await updater.find(Memo, 1))!.title = 'lost';
        remover.remove((await remover.find(Memo, 1))!);
        const detached = (await emf.transaction((em) => em.find(Memo, 1)))!;
        await emf.transaction(async (em) => void edit((await em.find(Memo, 1, { fetch: ['tags'] }))!));
        await expect(updater.flush()).rejects.toBeInstanceOf(OptimisticLockError);
        await expect(remover.flush()).rejects.toBeInstanceOf(OptimisticLockError);
        await expect(emf.transaction((em) => em.merge(detached))).rejects.toBeInstanceOf(OptimisticLockError);
      }
      expect(await db.column('SELECT title FROM paper')).toEqual(['draft!']);
    });
  });

  it('raises every column once for each change to a field, an owned collection or a join table', async () => {
    const { entities, Paper } = documents([ACROSS_TABLES]);
    const emf = await db.open(entities);
    const em = emf.createEntityManager();
    const paper = em.persist(new Paper());
    const edits = [
      () => 0,
      () => (paper.title = 't'),
      () => paper.tags.push('a'),
      () => paper.readers.push(new Reader()),
      () => (paper.editor = new Reader()),
    ];
    for (const [index, edit] of edits.entries()) {
      edit();
      await em.flush();
      expect(await db.rows('SELECT v1, v2, v3 FROM paper JOIN extra USING (id)')).toEqual([Array(3).fill(index + 1)]);
    }
    paper.readers[0].name = 'Bo';
    await em.flush();
    expect(await db.column('SELECT v1 FROM paper')).toEqual([5]);
  });

  it('gives each write a later timestamp, also within one millisecond', async () => {
    const { entities, Paper } = documents([], Version({ type: 'timestamp' }));
    const em = (await db.open(entities)).createEntityManager();
    const paper = em.persist(new Paper());
    const times = [];
    for (let round = 0; round < 10; round++) {
      paper.title += round;
      await em.flush();
      times.push((paper.version as Date).getTime());
    }
    expect(times).toEqual([...new Set(times)].sort());
  });

  it('takes over rows whose version is null', async () => {
    const { entities, Paper } = documents([VersionColumn({ nullable: true })]);
    const emf = await db.open(entities);
    await db.run("INSERT INTO paper (id, title, version) VALUES (1, 'old', NULL)");
    await emf.transaction(async (em) => void ((await em.find(Paper, 1))!.title = 'new'));
    expect(await db.rows('SELECT title, version FROM paper')).toEqual([['new', 1]]);
  });

  it('lets the last writer win, column by column, without a version', async () => {
    const { entities, Paper } = documents([VersionStrategy('none')]);
    const emf = await db.open(entities, { MappingDefaults: 'VersionStrategy=version-number' });
    await save(emf, new Paper());
    const em = emf.createEntityManager();
    (await em.find(Paper, 1))!.title = 'last';
    await emf.transaction(
      async (other) => void Object.assign((await other.find(Paper, 1))!, { title: 'first', note: 'kept' }),
    );
    await em.flush();
    expect(await db.rows('SELECT title, note FROM paper JOIN extra USING (id)')).toEqual([['last', 'kept']]);
    expect(await db.columnsOf('paper')).toEqual(['id', 'title']);
  });

  it('compares the state of every type without a false conflict, and misses no change', async () => {
    const values = {
      text: ['a', 'A'],
      uuid: ['00000000-0000-4000-8000-000000000001', '00000000-0000-4000-8000-000000000002'],
      time: ['10:00:00', '10:00:01'],
      double: [0.1 + 0.2, 0.3],
      bigint: [2n ** 62n, 2n ** 62n + 1n],
      decimal: ['1.5', '1.51'],
      timestamp: [new Date(1001), new Date(1002)],
      date: ['2020-01-01', '2020-01-02'],
      boolean: [true, false],
      binary: [Buffer.from([1]), Buffer.from([2])],
      json: [{ b: 1, a: [2] }, { b: 1 }],
      'int[]': [[1, 2], [1]],
    };
    const fields = Object.keys(values).map((type, index) => [`f${index}`, { type, nullable: true }]);
    const Row: new () => any = defineEntity(class Row {}, {
      annotations: [VersionStrategy('state-comparison')],
      fields: { id: Id(INT), count: INT, ...Object.fromEntries(fields) },
    });
    const emf = await db.open([Row]);
    const first = Object.fromEntries(Object.values(values).map(([value], index) => [`f${index}`, value]));
    await save(emf, ...[1, 2].map((id) => make(Row, { id, count: 0, ...first })), make(Row, { id: 3, count: 0 }));
    for (const [index, [, changed]] of Object.values(values).entries()) {
      const em = emf.createEntityManager();
      const rows = await em.findMultiple(Row, [1, 2, 3]);
      for (const row of rows) row.count++;
      expect((await writesOf(emf, () => em.flush())).length).toBeGreaterThan(0);
      await emf.transaction(async (other) => void ((await other.find(Row, 1))[`f${index}`] = changed));
      for (const row of rows) row.count++;
      await expect(em.flush()).rejects.toBeInstanceOf(OptimisticLockError);
    }
  });

  it('refuses a strategy that does not fit what is declared', async () => {
    const refusal = (annotations: MappingDecorator[], version?: MemberDefinition) =>
      db.refusal(documents(annotations, version).entities);
    expect(await refusal([VersionStrategy('timestamp')], Version())).toMatch(/must have the type 'timestamp'/);
    expect(await refusal([VersionStrategy('none')], Version())).toMatch(/does not use the @Version field/);
    expect(await refusal([VersionStrategy('state-comparison'), VersionColumn()])).toMatch(
      /does not use its @VersionColumn/,
    );
    expect(await refusal([VersionColumn()], Version())).toMatch(/@VersionColumn does not apply/);
    expect(await refusal([], [Version(), STRING])).toMatch(/version number must be/);
    expect(await refusal([VersionColumns([{}, {}])])).toMatch(/"version" is also written/);
  });
});
