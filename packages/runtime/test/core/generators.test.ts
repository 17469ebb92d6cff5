import {
  Column,
  defineEntity,
  Entity,
  type EntityManagerFactory,
  GeneratedValue,
  type GeneratedValueOptions,
  Id,
  type MappingDecorator,
  SequenceGenerator,
  TableGenerator,
} from 'perdure';
import { registerPlugin, type Seq, type SeqContext } from 'perdure/spi';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { gate, range } from '../support/tasks';

function thing(
  generated: GeneratedValueOptions,
  { name = 'Thing', type = undefined as string | undefined, annotations = [] as MappingDecorator[] } = {},
) {
  class Thing {
    id: any;
  }
  return defineEntity(Thing, { name, annotations, fields: { id: [Id({ type }), GeneratedValue(generated)] } });
}

/** The ids of so many new entities. */
function take(
  emf: EntityManagerFactory,
  type: new () => { id: any },
  count: number,
  outcome = 'commit',
): Promise<any[]> {
  const em = emf.createEntityManager();
  return em
    .getTransaction()
    .begin()
    .then(async () => {
      const things = range(count).map(() => em.persist(new type()));
      await em.flush();
      const ids = things.map(({ id }) => id);
      await em.getTransaction()[outcome as 'commit' | 'rollback']();
      return ids;
    });
}

const BLOCK_GENERATORS = ['native', 'table', 'class-table', 'value-table', 'time'];

class Labels implements Seq {
  static readonly keys = { Prefix: { type: 'string', default: '' } } as const;
  #prefix = '';
  #last = 0;

  configure(options: object): void {
    this.#prefix = (options as { prefix: string }).prefix;
  }

  async next({ field }: SeqContext): Promise<string> {
    return `${this.#prefix}${field?.fullName}-${++this.#last}`;
  }
}
registerPlugin('Sequence', 'labels', Labels);

onEachDatabase((db) => {
  it('uses the identity column by default, beside other programs that insert', async () => {
    const Thing = thing({});
    const emf = await db.open([Thing]);
    const ids = [await take(emf, Thing, 2)];
    await db.run('INSERT INTO thing DEFAULT VALUES');
    ids.push(await take(emf, Thing, 1));
    await db.run('DELETE FROM thing');
    ids.push(await take(emf, Thing, 2));
    expect([ids, await db.tables()]).toEqual([[[1, 2], [4], [5, 6]], ['thing']]);
    expect(emf.createEntityManager().getIdentityGenerator(Thing)).toBeNull();
  });

  describe.each(BLOCK_GENERATORS)('%s', (alias) => {
    it('takes blocks from InitialValue on, with no statement while a block lasts', async () => {
      const first = 2 ** 50;
      const Thing = thing({});
      const Sequence = `${alias}(InitialValue=${first}, Allocate=10)`;
      const [one, two] = [await db.open([Thing], { Sequence }), await db.open([Thing], { Sequence })];
      const ids = [...(await take(one, Thing, 1)), ...(await take(two, Thing, 1))];
      expect(await statementsOf(one, async () => ids.push(...(await take(one, Thing, 2))))).toHaveLength(1);
      expect(ids.map((id) => id - ids[0])).toEqual([0, 10, 1, 2]);
      expect(ids[0]).toBe(first);
      expect((await statementsOf(one, () => take(one, Thing, 64))).length).toBe(2);
    });

    it('never issues again the ids of a transaction that rolled back, nor the rest of its block', async () => {
      const Thing = thing({ generator: alias });
      const [one, two] = [await db.open([Thing]), await db.open([Thing])];
      const ids = [
        ...(await take(one, Thing, 2, 'rollback')),
        ...(await take(two, Thing, 60)),
        ...(await take(one, Thing, 60)),
      ];
      expect(new Set(ids).size).toBe(122);
    });

    it('serves transactions that hold every connection of the pool', async () => {
      const Thing = thing({ generator: `${alias}(Allocate=1)` });
      const emf = await db.open([Thing], { ConnectionPool: 'Min=0, Max=2' });
      const full = gate();
      let holding = 0;
      const task = () =>
        emf.transaction(async (em) => {
          await em.select(Thing).count();
          if (++holding === 2) full.open();
          await full.opened;
          for (let round = 0; round < 2; round++) (await em.persist(new Thing()), await em.flush());
        });
      await Promise.all(range(5).map(task));
      expect(await db.count('thing')).toBe(10);
    });
  });

  it('takes blocks of 50 from a sequence that steps by 1, which other programs use too', async () => {
    const annotations = [SequenceGenerator({ name: 'shared', sequenceName: 'steps', allocationSize: 50 })];
    const Thing = thing({ strategy: 'SEQUENCE', generator: 'shared' }, { annotations });
    if (db.postgres) await db.run('CREATE SEQUENCE steps INCREMENT 1');
    const [one, two] = [await db.open([Thing]), await db.open([Thing])];
    await take(one, Thing, 3);
    const next = db.postgres
      ? "SELECT nextval('steps')"
      : 'UPDATE perdure_sequences_table SET sequence_value = sequence_value + 1 RETURNING sequence_value';
    await db.run(`INSERT INTO thing (id) VALUES (${(await db.column(next))[0]})`);
    await take(two, Thing, 60);
    await take(one, Thing, 60);
    expect(await db.count('thing')).toBe(124);
  });

  it('steps a native sequence by Increment, and reads Increment as the block size of a table', async () => {
    const [Stepped, Blocked] = [
      thing({ generator: 'native(Sequence=s, InitialValue=5, Increment=10, Allocate=2)' }),
      thing({ generator: 'table(Table=t, Increment=100)' }, { name: 'Other' }),
    ];
    const emf = await db.open([Stepped, Blocked]);
    expect([
      ...(await take(emf, Stepped, 1)),
      ...(await take(emf, Stepped, 2)),
      ...(await take(emf, Blocked, 2)),
    ]).toEqual([5, 15, 25, 1, 2]);
    expect(await db.rows('SELECT id, sequence_value FROM t')).toEqual([[0, 100]]);
  });

  it('keeps counters under the names that it is given', async () => {
    const options = {
      table: 'keys',
      pkColumnName: 'what',
      valueColumnName: 'last',
      pkColumnValue: 'things',
      initialValue: 100,
      allocationSize: 5,
    };
    const types = [
      thing({ strategy: 'TABLE', generator: 'g' }, { annotations: [TableGenerator({ name: 'g', ...options })] }),
      thing(
        { generator: 'h' },
        {
          name: 'Plugged',
          annotations: [
            SequenceGenerator({
              name: 'h',
              sequenceName: 'class-table(Table=keys, PrimaryKeyColumn=what, SequenceColumn=last)',
              allocationSize: 7,
            }),
          ],
        },
      ),
      thing({ strategy: 'TABLE' }, { name: 'Plain' }),
      thing({ strategy: 'SEQUENCE' }, { name: 'Unnamed', annotations: [SequenceGenerator({ initialValue: 40 })] }),
    ];
    const emf = await db.open(types);
    expect((await Promise.all(types.map((type) => take(emf, type, 1)))).flat()).toEqual([101, 1, 1, 40]);
    expect(await db.rows('SELECT what, last FROM keys ORDER BY 1')).toEqual([
      ['plugged', 7],
      ['things', 105],
    ]);
    expect(await db.column("SELECT sequence_value FROM perdure_sequences_table WHERE id = 'plain'")).toEqual([50]);
  });

  it('starts time values at the present', async () => {
    const Thing = thing({ generator: 'time' });
    const before = Date.now();
    const [id] = await take(await db.open([Thing]), Thing, 1);
    expect(id).toBeGreaterThanOrEqual(before);
    expect(id).toBeLessThanOrEqual(Date.now() + 1);
  });

  it('drops the block of a transactional counter with its transaction', async () => {
    const Thing = thing({ generator: 'table(Type=transactional, Allocate=10)' });
    const [one, two] = [await db.open([Thing]), await db.open([Thing])];
    await take(one, Thing, 2, 'rollback');
    expect(await db.count('perdure_sequence_table')).toBe(0);
    for (const emf of [two, one, two, one]) await take(emf, Thing, 4);
    expect([await db.count('thing'), await db.column('SELECT sequence_value FROM perdure_sequence_table')]).toEqual([
      16,
      [20],
    ]);
  });

  it('leaves no gap with a contiguous counter', async () => {
    const Thing = thing({ generator: 'table(Type=contiguous)' });
    const [one, two] = [await db.open([Thing]), await db.open([Thing])];
    await Promise.all(range(6).map((n) => take(n % 2 ? one : two, Thing, 2, n % 3 ? 'commit' : 'rollback')));
    expect(await db.column('SELECT id FROM thing ORDER BY id')).toEqual(range(8).map((n) => n + 1));
  });

  it('makes UUIDs of version 4, and of version 7 in ascending order', async () => {
    const types = [
      thing({ strategy: 'UUID' }),
      thing({}, { name: 'Typed', type: 'uuid' }),
      thing({ generator: 'uuid-v7' }, { name: 'Timed' }),
    ];
    const emf = await db.open(types);
    for (const [index, version] of [4, 4, 7].entries()) {
      const ids = await take(emf, types[index], 200);
      const pattern = new RegExp(`^[\\da-f]{8}-[\\da-f]{4}-${version}[\\da-f]{3}-[89ab][\\da-f]{3}-[\\da-f]{12}$`);
      expect(ids.filter((id) => !pattern.test(id))).toEqual([]);
      if (version === 7) expect(ids.toSorted()).toEqual(ids);
    }
    const preset = '0b9f4c1e-8a2d-4c3b-9e5f-1a2b3c4d5e6f';
    expect((await emf.transaction((em) => em.persist(make(types[0], { id: preset })))).id).toBe(preset);
  });

  it("uses the user's own generator, by alias or as an instance, and checks what it gives", async () => {
    const [Labelled, Thing] = [
      thing({ generator: 'labels(Prefix=x/)' }, { name: 'Labelled', type: 'string' }),
      thing({}, { type: 'string' }),
    ];
    const values = [7, undefined];
    const emf = await db.open([Labelled, Thing], { Sequence: { next: () => values.shift() } });
    expect([await take(emf, Labelled, 2), await take(emf, Thing, 1)]).toEqual([
      ['x/Labelled.id-1', 'x/Labelled.id-2'],
      ['7'],
    ]);
    await expect(take(emf, Thing, 1)).rejects.toThrow(/Thing\.id: Expected a value from its generator/);
  });

  it('fills fields other than the id, and hands out values from the same supply', async () => {
    @Entity()
    @TableGenerator({ name: 'numbers', initialValue: 999, allocationSize: 2 })
    class Invoice {
      @Id({ type: 'bigint' }) @GeneratedValue({ strategy: 'SEQUENCE' }) id!: bigint;
      @GeneratedValue({ generator: 'numbers' }) number!: number;
      @GeneratedValue() @Column({ type: 'int' }) serial!: number;
      @Column({ type: 'string' }) note = '';
    }
    const emf = await db.open([Invoice]);
    const em = emf.createEntityManager();
    const [named, ofField] = [em.getNamedGenerator('numbers'), em.getFieldGenerator(Invoice, 'number')!];
    expect([named.current(), await named.next(), await ofField.next(), named.current()]).toEqual([
      undefined,
      1000,
      1001,
      1000,
    ]);
    expect(await em.getIdentityGenerator(Invoice)!.next()).toBe(1n);
    await em.transaction(() => [em.persist(new Invoice()), em.persist(make(Invoice, { number: 5 }))]);
    expect(await db.rows('SELECT id, number, serial FROM invoice ORDER BY id')).toEqual([
      [2, 1002, 1],
      [3, 5, 2],
    ]);

    await named.allocate(20);
    expect(await statementsOf(emf, () => Promise.all(range(20).map(() => named.next())))).toEqual([]);
    expect(new Set(await Promise.all(range(20).map(() => named.next()))).size).toBe(20);
    expect(em.getFieldGenerator(Invoice, 'note')).toBeNull();
    expect(() => em.getNamedGenerator('number')).toThrow(/"number".*numbers/);
    await expect(named.allocate(0)).rejects.toThrow(/at least 1/);
  });

  it('refuses a value that has outgrown its field', async () => {
    const Thing = thing({ generator: `table(InitialValue=${2 ** 31 - 1})` }, { type: 'int' });
    await expect(take(await db.open([Thing]), Thing, 2)).rejects.toThrow(/Thing\.id.*32-bit/);
  });

  it('reports every mistaken generator together', async () => {
    const message = await db.refusal([
      thing({ generator: 'tabel' }, { name: 'Misspelt' }),
      thing({ generator: 'table(Alocate=1)' }, { name: 'BadKey' }),
      thing({ generator: 'uuid-v7' }, { name: 'Narrow', type: 'int' }),
      thing({ strategy: 'IDENTITY' }, { name: 'Text', type: 'string' }),
      thing({ generator: 'table(Allocate=0)' }, { name: 'Empty' }),
      thing(
        {},
        { name: 'Clash', annotations: [SequenceGenerator({ sequenceName: 'table(Allocate=5)', allocationSize: 6 })] },
      ),
      thing(
        { generator: 'g' },
        {
          name: 'Ignored',
          annotations: [
            TableGenerator({
              name: 'g',
              table: 'value-table()',
              pkColumnName: 'k',
              pkColumnValue: 'v',
              allocationSize: -1,
            }),
          ],
        },
      ),
    ]);
    for (const pattern of [
      /Misspelt\.id.*"tabel".*table/,
      /BadKey\.id.*Alocate.*Allocate/,
      /Narrow\.id.*UUIDs/,
      /Text\.id.*IDENTITY/,
      /Empty\.id.*Allocate/,
      /Clash.*Allocate/,
      /Ignored.*[aA]llocat/,
    ])
      expect(message).toMatch(pattern);
  });
});
