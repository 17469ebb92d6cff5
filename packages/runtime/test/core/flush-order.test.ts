import fc from 'fast-check';
import {
  Column,
  defineEntity,
  Entity,
  GeneratedValue,
  Id,
  JoinColumn,
  ManyToMany,
  ManyToOne,
  OneToMany,
  Table,
  Version,
} from 'perdure';
import { Author, authorWith, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { range } from '../support/tasks';
import { stockedShop } from './stocked-shop';

@Entity()
class Team {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) name!: string;
  @Version() version!: number;
  @ManyToOne(() => Player, { optional: true }) captain: Player | null = null;
  @ManyToMany(() => Player, { collection: 'set' }) scouted = new Set<Player>();
}

@Entity()
@Table({ uniqueConstraints: [{ columnNames: ['team_id', 'shirt'] }] })
class Player {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'int' }) shirt!: number;
  @ManyToOne(() => Team) team!: Team;
  @ManyToOne(() => Player, { optional: true }) rival: Player | null = null;
}

@Entity()
class Ring {
  @Id() @GeneratedValue() id!: number;
  @ManyToOne(() => Ring, { cascade: ['ALL'] }) next: Ring = this;
}

@Entity()
class Crate {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) label = 'crate';
  @OneToMany(() => Bottle, { cascade: ['ALL'] }) @JoinColumn({ name: 'crate', nullable: false }) bottles: Bottle[] = [];
}

@Entity()
class Bottle {
  @Id() @GeneratedValue() id!: number;
}

@Entity()
class Order {
  @Id() @GeneratedValue() id!: number;
  @ManyToMany(() => Crate, { cascade: ['PERSIST'] }) crates: Crate[] = [];
}

const verbs = (statements: string[]) => statements.map((sql) => sql.split(' ')[0]);

onEachDatabase((db) => {
  it('hands a unique value over from a deleted or changed row to a new or changed one', async () => {
    const { em } = await stockedShop(db);
    const [earthsea, lathe, excession] = await em.select(Book).orderBy('id').getResultList();
    em.persist(make(Book, { title: 'Earthsea', author: earthsea.author }));
    earthsea.title = 'Lathe';
    lathe.title = 'Excession';
    em.remove(excession);
    await em.flush();
    expect(await db.column('SELECT title FROM book ORDER BY id')).toEqual(['Lathe', 'Excession', 'Earthsea']);
  });

  it('replaces an entity by a new one with its id, links included', async () => {
    const { em } = await stockedShop(db);
    em.remove((await em.find(Tag, 'magic'))!);
    em.persist(make(Tag, { name: 'magic', books: [em.getReference(Book, 1), em.getReference(Book, 3)] }));
    await em.flush();
    expect(await db.column('SELECT book_id FROM book_tags ORDER BY 1')).toEqual([1, 3]);
  });

  it('cascades the removal of a reference whose id a new entity has taken', async () => {
    @Entity()
    class Shelf {
      @Id({ type: 'int' }) id = 1;
      @OneToMany(() => Jar, { mappedBy: 'shelf', cascade: ['ALL'] }) jars: Jar[] = [];
    }
    @Entity()
    class Jar {
      @Id({ type: 'int' }) id!: number;
      @ManyToOne(() => Shelf) shelf!: Shelf;
    }
    const emf = await db.open([Shelf, Jar]);
    const shelfWith = (...ids: number[]) => make(Shelf, { jars: ids.map((id) => make(Jar, { id })) });
    await emf.transaction((em) => em.persist(shelfWith(1, 2)));
    await emf.transaction((em) => (em.remove(em.getReference(Shelf, 1)), em.persist(shelfWith(3))));
    expect(await db.column('SELECT id FROM jar')).toEqual([3]);
    await emf.transaction((em) => (em.remove(em.getReference(Shelf, 1)), em.persist(shelfWith(3, 4))));
    expect(await db.column('SELECT id FROM jar ORDER BY id')).toEqual([3, 4]);
  });

  it('deletes the rows that refer to one that makes way, though their keys were never loaded', async () => {
    const emf = await db.open([Crate, Bottle, Order]);
    await emf.transaction((em) => em.persist(make(Order, { crates: [make(Crate, { bottles: [new Bottle()] })] })));
    await emf.transaction((em) => {
      em.remove(em.getReference(Order, 1));
      em.remove(em.getReference(Crate, 1));
      em.persist(new Crate());
    });
    expect([await db.column('SELECT id FROM crate'), await db.count('bottle')]).toEqual([[2], 0]);
  });

  it('moves a child with a one-sided required key to the new parent that takes over a unique value', async () => {
    const emf = await db.open([Crate, Bottle, Order]);
    await emf.transaction((em) => em.persist(make(Crate, { bottles: [new Bottle()] })));
    await emf.transaction(async (em) => {
      const old = (await em.find(Crate, 1, { fetch: ['bottles'] }))!;
      em.persist(make(Crate, { bottles: old.bottles.splice(0) }));
      em.remove(old);
    });
    expect(await db.rows('SELECT id, crate FROM bottle')).toEqual([[1, 2]]);
  });

  it.each<[object, unknown[]]>([
    [{ type: 'string', length: 3 }, ['a', 'b', 'c']],
    [{ type: 'string', nullable: true }, ['a', 'b', 'c']],
    [{ type: 'int' }, [1, 2, 3]],
    [{ type: 'bigint' }, [1n, 2n, 3n]],
    [{ type: 'decimal', precision: 6, scale: 2 }, ['1.00', '2.00', '3.00']],
    [{ type: 'date' }, ['2024-01-01', '2024-01-02', '2024-01-03']],
    [{ type: 'time' }, ['09:00:00', '10:00:00', '11:00:00']],
    [{ type: 'timestamp' }, [new Date(1), new Date(2), new Date(3)]],
  ])('rotates the unique values of a %j column, raising each version once', async (column, values) => {
    class Slot {
      id!: number;
      held: unknown;
      version!: number;
    }
    defineEntity(Slot, {
      fields: { id: [Id(), GeneratedValue()], held: { ...column, unique: true }, version: Version() },
    });
    const em = (await db.open([Slot])).createEntityManager();
    const slots = await em.transaction(() => values.map((held) => em.persist(make(Slot, { held }))));
    await em.transaction(() => slots.forEach((slot, index) => (slot.held = values[(index + 1) % 3])));
    em.clear();
    expect(await em.select(Slot).orderBy('id').getResultList()).toEqual(
      range(3).map((index) => ({ id: index + 1, held: values[(index + 1) % 3], version: 2 })),
    );
  });

  it('inserts and deletes a cycle across tables, with versions that start at 1', async () => {
    const emf = await db.open([Team, Player]);
    const em = emf.createEntityManager();
    const teams = range(20).map((n) => make(Team, { name: `t${n}` }));
    for (const team of teams) em.persist(team).captain = em.persist(make(Player, { shirt: 1, team }));
    expect(verbs(await writesOf(emf, () => em.flush())).filter((verb) => verb === 'INSERT')).toHaveLength(2);
    expect(await db.count('team t JOIN player p ON p.id = captain_id AND t.id = team_id AND version = 1')).toBe(20);
    await em.transaction(() => teams.forEach((team) => (em.remove(team), em.remove(team.captain!))));
    expect([await db.count('team'), await db.count('player')]).toEqual([0, 0]);
  });

  it.each([1, 3])('inserts and deletes a ring of %d required references with generated ids', async (size) => {
    const em = (await db.open([Ring])).createEntityManager();
    const ring = range(size).map(() => new Ring());
    ring.forEach((each, index) => (each.next = ring[(index + 1) % size]));
    await em.transaction(() => em.persist(ring[0]));
    expect(await db.rows('SELECT id, next_id FROM ring ORDER BY id')).toEqual(
      ring.map(({ id, next }) => [id, next.id]),
    );
    await em.transaction(() => em.remove(ring[0]));
    expect(await db.count('ring')).toBe(0);
  });

  it('inserts and deletes a cycle of required relations across tables', async () => {
    @Entity()
    class Hen {
      @Id() @GeneratedValue() id!: number;
      @ManyToOne(() => Egg, { cascade: ['ALL'] }) egg!: Egg;
    }
    @Entity()
    class Egg {
      @Id() @GeneratedValue() id!: number;
      @ManyToOne(() => Hen) hen!: Hen;
    }
    const emf = await db.open([Hen, Egg]);
    const hen = new Hen();
    hen.egg = make(Egg, { hen });
    await emf.transaction((em) => em.persist(hen));
    expect(await db.rows('SELECT egg_id, hen_id FROM hen, egg')).toEqual([[1, 1]]);
    await emf.transaction((em) => em.remove(em.getReference(Hen, 1)));
    expect(await db.count('egg')).toBe(0);
  });

  it('takes any valid graph to any other in one flush', async () => {
    const emf = await db.open([Team, Player]);
    const em = emf.createEntityManager();
    let teams: Team[] = [];
    let players: Player[] = [];
    const choices = fc.sample(fc.noBias(fc.nat(999)), { seed: 7, numRuns: 20_000 });
    const below = (limit: number) => choices.pop()! % limit;
    const oneOf = <T>(items: T[]): T => items[below(items.length)];
    const renew = <T extends object>(stored: T[], type: new () => T, size: number): T[] =>
      range(size).map((index) => {
        if (stored[index] && below(4) > 0) return stored[index];
        if (stored[index]) em.remove(stored[index]);
        return em.persist(new type());
      });
    const shuffled = (size: number) =>
      range(size)
        .map((n) => [below(1000), n])
        .sort(([a], [b]) => a - b)
        .map(([, n]) => n);

    for (let round = 0; round < 40; round++) {
      [teams, players] = [renew(teams, Team, 3), renew(players, Player, 5)];
      const [names, places] = [shuffled(4), shuffled(6)];
      teams.forEach((team, index) =>
        Object.assign(team, {
          name: `t${names[index]}`,
          captain: oneOf([...players, null]),
          scouted: new Set(players.filter(() => below(3) === 0)),
        }),
      );
      players.forEach((player, index) =>
        Object.assign(player, {
          team: teams[places[index] % 3],
          shirt: Math.floor(places[index] / 3),
          rival: oneOf([...players, null]),
        }),
      );
      await em.flush();
      const stored = async (sql: string) => (await db.rows(sql)).sort();
      expect(await stored('SELECT id, name, version, captain_id FROM team')).toEqual(
        teams.map((t) => [t.id, t.name, t.version, t.captain?.id ?? null]).sort(),
      );
      expect(await stored('SELECT id, shirt, team_id, rival_id FROM player')).toEqual(
        players.map((p) => [p.id, p.shirt, p.team.id, p.rival?.id ?? null]).sort(),
      );
      expect(await stored('SELECT * FROM team_scouted')).toEqual(
        teams.flatMap((t) => [...t.scouted].map((p) => [t.id, p.id])).sort(),
      );
    }
  });

  it('batches each kind of write, and gives each object the key of its own row', async () => {
    const emf = await db.open(BOOKSHOP);
    const em = emf.createEntityManager();
    const authors = range(64).map((n) => em.persist(authorWith(`a${n}`, `b${n}`)));
    expect(verbs(await writesOf(emf, () => em.flush()))).toEqual(['INSERT', 'INSERT']);
    expect(
      await db.rows('SELECT a.id, name, b.id, title FROM author a JOIN book b ON author_id = a.id ORDER BY a.id'),
    ).toEqual(authors.map(({ id, name, books: [book] }) => [id, name, book.id, book.title]));
    expect(await statementsOf(emf, () => em.flush())).toEqual([]);
    for (const author of authors) author.name += '!';
    expect(await statementsOf(emf, () => em.flush())).toEqual([expect.not.stringContaining('born')]);
    for (const author of authors) em.remove(author);
    expect(verbs(await statementsOf(emf, () => em.flush()))).toEqual(['DELETE', 'DELETE', 'DELETE']);
    expect(await em.select(Author).count()).toBe(0);
  });
});
