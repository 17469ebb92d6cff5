import {
  Basic,
  Column,
  ElementCollection,
  Entity,
  Id,
  ManyToOne,
  NotLoadedError,
  OneToMany,
  OrderBy,
  serialize,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';

@Entity()
class Team {
  @Id({ type: 'bigint' }) id = 2n ** 53n + 1n;
  @Column({ type: 'timestamp' }) founded = new Date(0);
  @Column({ type: 'binary' }) logo = Buffer.from('hi');
  @Basic({ type: 'text', fetch: 'LAZY' }) history = 'long';
  @ElementCollection({ type: 'int', collection: 'set', fetch: 'EAGER' }) titles = new Set([1999]);
  @OneToMany(() => Player, { mappedBy: 'team', cascade: ['ALL'] }) @OrderBy('id') players: Player[] = [];
}

@Entity()
class Player {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) secret = 's';
  @ManyToOne(() => Team, { optional: true }) team: Team | null = null;
  @ManyToOne(() => Player, { optional: true }) mentor: Player | null = null;
}

const id = '9007199254740993';
const OWN = { id, founded: '1970-01-01T00:00:00.000Z', logo: 'aGk=', titles: [1999] };

onEachDatabase((db) => {
  const open = async () => {
    const emf = await db.open([Team, Player]);
    const team = new Team();
    team.players = [1, 2].map((each) => make(Player, { id: each, team }));
    await emf.transaction((em) => em.persist(team));
    return { emf, team, em: emf.createEntityManager() };
  };

  test('a graph with cycles and bigints becomes JSON that merges back unchanged', async () => {
    const { emf, team } = await open();
    const json = JSON.parse(JSON.stringify(serialize(team)));
    const players = [1, 2].map((each) => ({ id: each, secret: 's', team: { id }, mentor: null }));
    expect(json).toEqual({ ...OWN, history: 'long', players });
    const merging = () =>
      emf.transaction(async (em) => [await em.find(Team, team.id, { fetch: ['history'] }), await em.merge(Team, json)]);
    expect(await writesOf(emf, merging)).toEqual([]);
  });

  test('with "include", the result does not depend on what else is loaded', async () => {
    const { team, em } = await open();
    const options = { include: ['team'], exclude: ['secret', 'team.logo'] } as const;
    const { logo: _, ...rest } = OWN;
    const expected = [1, 2].map((each) => ({ id: each, team: rest, mentor: null }));
    expect(serialize(team.players, options)).toEqual(expected);
    const players = await em
      .select(Player)
      .orderBy((player) => player.id)
      .getResultList();
    expect(serialize(players[0])).toEqual({ id: 1, secret: 's', team: { id }, mentor: null });
    expect(() => serialize(players, options)).toThrow(NotLoadedError);
    await em.load(players[0], 'team');
    expect(serialize(players, options)).toEqual(expected);
    expect(() => serialize(players[0], { include: ['team.players'] })).toThrow(/Team.players is not loaded/);
  });

  test('a long chain needs no stack, and a wrong path or value is refused', async () => {
    await open();
    let last = make(Player, { id: 0 });
    for (let each = 1; each < 20_000; each++) last = make(Player, { id: each, mentor: last });
    expect((serialize(last).mentor as any).mentor.id).toBe(19_997);
    expect(() => serialize(last, { exclude: ['secrt' as never] })).toThrow(/no persistent field "secrt".*secret/);
    expect(() => serialize({})).toThrow(/takes an entity/);
  });
});
