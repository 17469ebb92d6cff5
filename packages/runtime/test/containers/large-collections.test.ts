import {
  Column,
  ElementCollection,
  Entity,
  Id,
  LargeCollection,
  LargeMap,
  LRS,
  ManyToMany,
  ManyToOne,
  MapKey,
  MapKeyClass,
  MapKeyColumn,
  OneToMany,
  OrderBy,
  OrderColumn,
  Version,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { all, change, range, reload, store } from './support';

@Entity()
class Member {
  @Id({ type: 'string' }) name!: string;
  @Column({ type: 'int', nullable: true }) score: number | null = null;
  @ManyToOne(() => Club, { optional: true }) club: Club | null = null;
}

@Entity()
class Club {
  @Id({ type: 'int' }) id = 1;
  @Version() version!: number;
  @ElementCollection({ type: 'int' }) @LRS() numbers = new LargeCollection<number>();
  @ElementCollection({ type: 'timestamp' }) @LRS() meetings = new LargeCollection<Date>();
  @ElementCollection({ type: 'json' }) @MapKeyColumn({ type: 'string' }) @LRS() notes = new LargeMap<string, object>();
  @ElementCollection({ type: 'int' }) @MapKeyClass(() => Member) @LRS() dues = new LargeMap<Member, number>();
  @ManyToMany(() => Member) @MapKey() @LRS() guests = new LargeMap<string, Member>();
  @OneToMany(() => Member, { mappedBy: 'club', cascade: 'ALL', orphanRemoval: true })
  @OrderBy('score DESC')
  @LRS()
  members = new LargeCollection<Member>();
}

const MODEL = [Club, Member];
const member = (name: string, score: number | null = null) => make(Member, { name, score });

onEachDatabase((db) => {
  it('answers size and has with one statement each, and iterates a page at a time', async () => {
    const emf = await db.open(MODEL, { FetchBatchSize: 100 });
    await store(emf, make(Club, { numbers: new LargeCollection(range(250).reverse()) }));
    const { numbers } = await reload(emf, Club);
    const asked = await statementsOf(emf, async () =>
      expect([await numbers.size(), await numbers.has(249), await numbers.has(250)]).toEqual([250, true, false]),
    );
    expect(asked).toHaveLength(3);
    expect(await statementsOf(emf, async () => expect(await all(numbers)).toEqual(range(250)))).toHaveLength(3);
    expect(await statementsOf(emf, () => numbers[Symbol.asyncIterator]().next())).toHaveLength(1);
  });

  it('writes only the rows that its edits change, in batches, and raises the version', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Club, { numbers: new LargeCollection([1, 2, 3]) }));
    expect(await change(emf, Club, [], ({ numbers }) => [numbers.add(1), numbers.delete(9)])).toEqual([]);
    const writes = await change(emf, Club, [], ({ numbers }) => {
      for (const number of [3, 4, 5, 6]) numbers.add(number);
      for (const number of [1, 2, 6]) numbers.delete(number);
    });
    expect(writes).toEqual(['UPDATE club', 'DELETE club_numbers', 'INSERT club_numbers']);
    expect(await db.column('SELECT numbers FROM club_numbers ORDER BY 1')).toEqual([3, 4, 5]);
  });

  it('shows its own pending edits, and neither skips nor repeats while it is edited', async () => {
    const emf = await db.open(MODEL, { FetchBatchSize: 2 });
    await store(emf, make(Club, { numbers: new LargeCollection(range(5)) }));
    await change(emf, Club, [], async ({ numbers }) => {
      numbers.add(5);
      const seen = [];
      for await (const number of numbers) {
        numbers.delete(number);
        seen.push([number, await numbers.size()].join(':'));
      }
      expect(seen.join(' ')).toBe('0:5 1:4 2:3 3:2 4:1 5:0');
    });
  });

  it('compares elements by value, also before its owner is stored', async () => {
    const emf = await db.open(MODEL);
    const meetings = new LargeCollection([1, 1, 2, 3].map((time) => new Date(time)));
    meetings.delete(new Date(2));
    expect([await meetings.size(), await meetings.has(new Date(1))]).toEqual([2, true]);
    await store(emf, make(Club, { meetings }));
    await change(emf, Club, [], (club) => club.meetings.delete(new Date(3)));
    expect(await all((await reload(emf, Club)).meetings)).toEqual([new Date(1)]);
  });

  it('gets, sets and deletes the entries of a map', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Club, { notes: new LargeMap(Object.entries({ a: { n: 1 }, b: { n: 2 } })) }));
    await change(emf, Club, [], ({ notes }) => [notes.set('a', { n: 3 }), notes.set('c', []), notes.delete('b')]);
    const { notes } = await reload(emf, Club);
    expect([await notes.get('a'), await notes.get('b'), await notes.has('c')]).toEqual([{ n: 3 }, undefined, true]);
    expect([await all(notes.keys()), await all(notes.values())]).toEqual([
      ['a', 'c'],
      [{ n: 3 }, []],
    ]);
  });

  it('keys a map by entities, or by a field of its values', async () => {
    const emf = await db.open(MODEL);
    const al = member('al', 7);
    await store(emf, al, make(Club, { dues: new LargeMap([[al, 20]]), guests: new LargeMap([['al', al]]) }));
    const { dues, guests } = await reload(emf, Club);
    const [key] = await all(dues.keys());
    expect([key.score, await dues.get(key), await dues.get(al), await dues.get(member('bo'))]).toEqual([
      7,
      20,
      20,
      undefined,
    ]);
    expect(await guests.get('al')).toBe(key);
    expect(() => guests.set('bo', key)).toThrow(/Club\.guests: It is keyed by name/);
  });

  it('pages entities in their @OrderBy order, through ties and nulls', async () => {
    const emf = await db.open(MODEL, { FetchBatchSize: 2 });
    const scores = { a: 1, b: null, c: 5, d: 5, e: 5, f: null, g: null };
    const members = new LargeCollection(Object.entries(scores).map(([name, score]) => member(name, score)));
    await store(emf, make(Club, { members }));
    expect((await all((await reload(emf, Club)).members)).map(({ name }) => name).join('')).toBe('bfgcdea');
  });

  it('keeps both sides of a relation in step, removes orphans and cascades a removal', async () => {
    const emf = await db.open(MODEL, { FetchBatchSize: 2 });
    await store(emf, make(Club, { members: new LargeCollection([...'abcde'].map((name) => member(name))) }));
    await change(emf, Club, [], async (club, em) => {
      const [added, joined] = [member('f'), em.persist(make(Member, { name: 'g', club }))];
      club.members.add(added);
      club.members.delete(em.getReference(Member, 'a'));
      expect([await club.members.has(joined), added.club]).toEqual([true, club]);
    });
    expect((await db.column('SELECT name FROM member WHERE club_id = 1 ORDER BY 1')).join('')).toBe('bcdefg');
    await change(emf, Club, [], (club, em) => em.remove(club));
    expect(await db.count('member')).toBe(0);
  });

  it('forgets its edits in a rollback, but keeps what a new owner was given', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Club, { numbers: new LargeCollection([1]) }));
    const em = emf.createEntityManager();
    const [old, fresh] = [(await em.find(Club, 1))!, make(Club, { id: 2, numbers: new LargeCollection([7]) })];
    await em.getTransaction().begin();
    em.persist(fresh);
    old.numbers.add(2);
    await em.flush();
    fresh.numbers.add(8);
    old.numbers.delete(1);
    await em.getTransaction().rollback();
    expect(await all(old.numbers)).toEqual([1]);
    await em.transaction(() => em.persist(fresh));
    expect((await db.rows('SELECT club_id, numbers FROM club_numbers ORDER BY 2')).join(' ')).toBe('1,1 2,7 2,8');
  });

  it('keeps the elements that a rolled-back flush looked up', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Club, { numbers: new LargeCollection([1, 2]) }));
    const em = emf.createEntityManager();
    const club = (await em.find(Club, 1))!;
    await em.getTransaction().begin();
    club.numbers.delete(1);
    await em.flush();
    await em.getTransaction().rollback();
    await em.transaction(() => club.meetings.add(new Date(0)));
    expect(await all(club.numbers)).toEqual([1, 2]);
  });

  it('never leaves a value in a mappedBy map under a key that it was not given', async () => {
    @Entity()
    class Shelf {
      @Id({ type: 'int' }) id = 1;
      @OneToMany(() => Jar, { mappedBy: 'shelf' }) @MapKeyColumn({ type: 'string' }) @LRS() jars = new LargeMap<
        string,
        Jar
      >();
    }
    @Entity()
    class Jar {
      @Id({ type: 'int' }) id = 1;
      @ManyToOne(() => Shelf, { optional: true }) shelf: Shelf | null = null;
    }
    const emf = await db.open([Shelf, Jar]);
    const jar = new Jar();
    await store(emf, jar, make(Shelf, { jars: new LargeMap([['left', jar]]) }), make(Shelf, { id: 2 }));
    const moving = change(emf, Jar, [], (found, em) => (found.shelf = em.getReference(Shelf, 2)));
    await expect(moving).rejects.toThrow(/Shelf\.jars needs a key/);
    await change(emf, Jar, [], (found) => (found.shelf = null));
    expect(await db.rows('SELECT shelf_id, jars_key FROM jar')).toEqual([[null, null]]);
  });

  it('is kept by a merge and left out of JSON, and works only while its owner is managed', async () => {
    const emf = await db.open(MODEL);
    const club = await emf.transaction((em) => em.merge(Club, { id: 1, numbers: [1, 2], notes: { a: {} } }));
    expect(JSON.stringify(club)).toBe('{"id":1,"version":1}');
    await emf.transaction((em) => em.merge(club));
    expect([await db.count('club_numbers'), await db.count('club_notes')]).toEqual([2, 1]);
    await expect(club.numbers.size()).rejects.toThrow(/Club\.numbers.*managed/);
    expect(() => club.numbers.add(3)).toThrow(/Club\.numbers.*managed/);
  });

  it('refuses to be replaced, shared, fetched or given a wrong element', async () => {
    const emf = await db.open(MODEL);
    await store(emf, new Club(), make(Club, { id: 2 }));
    const refused = (edit: Parameters<typeof change<Club>>[3]) => expect(change(emf, Club, [], edit)).rejects;
    await refused((club) => (club.numbers = new LargeCollection())).toThrow(/Club\.numbers is large/);
    await refused(async (club, em) => (club.numbers = (await em.find(Club, 2))!.numbers)).toThrow(
      /Club\.numbers is large/,
    );
    await refused(({ numbers }, em) => em.persist(make(Club, { id: 3, numbers }))).toThrow(/Club\.numbers/);
    await refused((_, em) => em.merge(Club, { id: 1, numbers: [] })).toThrow(/Club\.numbers is large/);
    await refused(({ numbers }) => numbers.add(1.5)).toThrow(/Club\.numbers.*whole number/);
    await expect(reload(emf, Club, 'numbers')).rejects.toThrow(/never loads whole/);
  });

  it('refuses at start-up the large fields that cannot work', async () => {
    @Entity()
    class Wrong {
      @Id({ type: 'int' }) id!: number;
      @ElementCollection({ type: 'int', fetch: 'EAGER' }) @LRS() eager!: LargeCollection<number>;
      @ElementCollection({ type: 'int' }) @OrderColumn() @LRS() indexed!: LargeCollection<number>;
      @ElementCollection({ type: 'json' }) @LRS() documents!: LargeCollection<object>;
    }
    const message = await db.refusal([Wrong]);
    expect(message).toMatch(/Wrong\.eager: .*never loads whole/);
    expect(message).toMatch(/Wrong\.indexed: .*never loads whole/);
    expect(message).toMatch(/Wrong\.documents: .*cannot hold JSON/);
  });
});
