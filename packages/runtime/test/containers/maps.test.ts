import {
  Column,
  ElementCollection,
  Embeddable,
  Entity,
  GeneratedValue,
  Id,
  ManyToMany,
  ManyToOne,
  MapKey,
  MapKeyClass,
  MapKeyColumn,
  OneToMany,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { change, range, reload, store } from './support';

@Embeddable()
class Seat {
  @Column({ type: 'int' }) tier!: number;
  @Column({ type: 'string', nullable: true }) box: string | null = null;
}

@Entity()
class Actor {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string' }) name!: string;
  @ManyToOne(() => Play, { optional: true }) play: Play | null = null;
}

@Entity()
class Play {
  @Id({ type: 'int' }) id = 1;
  @ElementCollection({ type: 'string' }) @MapKeyColumn({ type: 'string' }) titles = new Map<string, string>();
  @ElementCollection({ type: 'int' }) @MapKeyClass(() => Seat) prices = new Map<Seat, number>();
  @ElementCollection(() => Seat, { comparator: (a: Actor, b: Actor) => b.name.localeCompare(a.name) })
  @MapKeyClass(() => Actor)
  guests = new Map<Actor, Seat>();
  @ManyToMany(() => Actor) @MapKeyColumn({ type: 'string', name: 'role' }) roles = new Map<string, Actor>();
  @OneToMany(() => Actor, { mappedBy: 'play' }) @MapKeyClass(() => Actor) doubles = new Map<Actor, Actor>();
  @ManyToMany(() => Actor) @MapKey({ name: 'name' }) crew = new Map<string, Actor>();
  @ManyToMany(() => Actor, { cascade: 'PERSIST' }) @MapKey() extras = new Map<number, Actor>();
}

const MODEL = [Play, Actor];
const actors = (...names: string[]) => names.map((name) => make(Actor, { name }));
const seat = (tier: number, box: string | null = null) => make(Seat, { tier, box });

onEachDatabase((db) => {
  const joined = async (sql: string) => (await db.rows(sql)).join(' ');

  it('writes one row for each entry that is added, changed or deleted', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Play, { titles: new Map(range(10_000).map((index) => [`k${index}`, 'old'])) }));
    const bound: string[] = [];
    emf.on('statement', ({ sql, params }) => /^(INSERT|UPDATE|DELETE)/.test(sql) && bound.push(`${sql[0]} ${params}`));
    await change(emf, Play, ['titles'], ({ titles }) => titles.set('fr', 'new').set('k1', 'other').delete('k2'));
    expect(bound).toEqual(['D 1,k2', 'U other,1,k1', 'I 1,fr,new']);
    expect(await db.columnsOf('play_titles')).toEqual(['play_id', 'titles', 'titles_key']);
  });

  it('keys a map by embeddables, whose fields may be null or edited in place', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Play, { prices: new Map([seat(2), seat(1, 'royal'), seat(1)].map((key, at) => [key, at])) }));
    await change(emf, Play, ['prices'], ({ prices }) => {
      const [royal, stalls, circle] = prices.keys();
      expect([royal, stalls, circle]).toStrictEqual([seat(1, 'royal'), seat(1), seat(2)]);
      prices.set(stalls, 30);
      circle.tier = 3;
    });
    expect(await joined('SELECT key_tier, key_box, prices FROM play_prices ORDER BY 3')).toBe('3,,0 1,royal,1 1,,30');
  });

  it('refuses two keys that are equal in value', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Play, { prices: new Map([[seat(1), 10]]) }));
    const adding = change(emf, Play, ['prices'], ({ prices }) => prices.set(seat(1), 20));
    await expect(adding).rejects.toThrow(/Play\.prices: Two of its keys are equal/);
  });

  it('loads entity keys with the map, and sorts them with its comparator', async () => {
    const emf = await db.open(MODEL);
    const cast = actors('Bea', 'Cy', 'Al');
    await store(emf, ...cast, make(Play, { guests: new Map(cast.map((actor, tier) => [actor, seat(tier)])) }));
    const { guests } = await reload(emf, Play, 'guests');
    expect([...guests].map(([{ name }, { tier }]) => name + tier)).toEqual(['Cy1', 'Bea0', 'Al2']);
  });

  it('holds one entity under several keys of a join table', async () => {
    const emf = await db.open(MODEL);
    const [al, bea] = actors('Al', 'Bea');
    await store(emf, al, bea, make(Play, { roles: new Map(Object.entries({ king: al, ghost: al, fool: bea })) }));
    await change(emf, Play, ['roles'], ({ roles }) => roles.set('ghost', roles.get('fool')!).delete('fool'));
    expect(await joined('SELECT role, actor_id FROM play_roles ORDER BY 1')).toBe('ghost,2 king,1');
  });

  it("keeps a mappedBy map's keys in its values' rows, and clears them with the link", async () => {
    const emf = await db.open(MODEL);
    const [star, double] = actors('Al', 'Bea');
    await store(emf, star, double, make(Play, { doubles: new Map([[star, double]]) }));
    expect(await joined('SELECT name, play_id, doubles_key_id FROM actor ORDER BY 1')).toBe('Al,, Bea,1,1');
    await change(emf, Play, ['doubles'], ({ doubles }, em) => [em.remove([...doubles.keys()][0]), doubles.clear()]);
    expect(await joined('SELECT name, play_id, doubles_key_id FROM actor')).toBe('Bea,,');
  });

  it('keys a @MapKey map by a field of its values, and follows that field at a flush', async () => {
    const emf = await db.open(MODEL);
    const [al, bea] = actors('Al', 'Bea');
    const play = make(Play, { crew: new Map([['Al', al]]), extras: new Map([[0, bea]]) });
    await store(emf, al, play);
    expect([...play.extras.keys()]).toEqual([bea.id]);
    expect(await db.columnsOf('play_crew')).toEqual(['actor_id', 'play_id']);
    await change(emf, Play, ['crew'], ({ crew }) => (crew.get('Al')!.name = 'Alan'));
    expect([...(await reload(emf, Play, 'crew')).crew.keys()]).toEqual(['Alan']);
  });

  it('refuses to load a @MapKey map whose stored values share a key', async () => {
    const emf = await db.open(MODEL);
    const cast = actors('Al', 'Bea');
    await store(emf, ...cast, make(Play, { crew: new Map(cast.map((actor) => [actor.name, actor])) }));
    await db.run("UPDATE actor SET name = 'Al'");
    await expect(reload(emf, Play, 'crew')).rejects.toThrow(/Play\.crew.*same key/);
  });

  it('merges a map from a JSON object or from pairs', async () => {
    const emf = await db.open(MODEL);
    await store(emf, ...actors('Al'), make(Play, { titles: new Map([['de', 'Sturm']]) }));
    const data = { id: 1, titles: { en: 'Tempest' }, prices: [[{ tier: 1 }, 25]], roles: { king: 1 } };
    await emf.transaction((em) => em.merge(Play, data));
    const { titles, prices, roles } = await reload(emf, Play, 'titles', 'prices', 'roles');
    expect([...titles, ...prices, roles.get('king')!.name]).toEqual([['en', 'Tempest'], [seat(1), 25], 'Al']);
  });

  it('refuses at start-up the maps that cannot work', async () => {
    @Entity()
    class Wrong {
      @Id({ type: 'int' }) id!: number;
      @ElementCollection({ type: 'int', collection: 'map' }) untyped!: Map<string, number>;
      @ElementCollection({ type: 'int' }) @MapKey({ name: 'size' }) fieldless!: Map<string, number>;
      @ManyToMany(() => Actor) @MapKey({ name: 'nmae' }) misspelt!: Map<string, Actor>;
    }
    const message = await db.refusal([Wrong, ...MODEL]);
    expect(message).toMatch(/Wrong\.untyped: .*@MapKeyColumn/);
    expect(message).toMatch(/Wrong\.fieldless: .*have none/);
    expect(message).toMatch(/Wrong\.misspelt: .*"name"/);
  });
});
