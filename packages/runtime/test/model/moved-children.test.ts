import { Entity, type EntityManager, Id, ManyToOne, OneToMany } from 'perdure';
import { make, onEachDatabase } from '../support/databases';

@Entity()
class Team {
  @Id({ type: 'int' }) id!: number;
  @OneToMany(() => Player, { mappedBy: 'team', orphanRemoval: true }) players: Player[] = [];
}

@Entity()
class Player {
  @Id({ type: 'int' }) id!: number;
  @ManyToOne(() => Team, { optional: true }) team: Team | null = null;
}

type Get = <T extends object>(em: EntityManager, type: new () => T, id: number) => Promise<T>;
const FORMS: Record<string, Get> = {
  loaded: async (em, type, id) => (await em.find(type, id))!,
  'a reference': async (em, type, id) => em.getReference(type, id),
};
const PAIRS = Object.keys(FORMS).flatMap((parent) => Object.keys(FORMS).map((child) => [parent, child]));

onEachDatabase((db) => {
  /** Teams 1 and 2 each have the player of their id, and player 3 has no team. */
  const open = async (properties = {}) => {
    const emf = await db.open([Team, Player], properties);
    await db.run(
      'INSERT INTO team VALUES (1), (2)',
      'INSERT INTO player (id, team_id) VALUES (1, 1), (2, 2), (3, NULL)',
    );
    return emf.createEntityManager();
  };
  const stored = () => db.rows('SELECT id, team_id FROM player ORDER BY id');

  describe.each(PAIRS)('removing a parent that is %s, whose children are each %s,', (parentForm, childForm) => {
    const removeWith = async (em: EntityManager, ids: number[], edit?: (players: Player[]) => void) => {
      const team = await FORMS[parentForm](em, Team, 1);
      const players = await Promise.all(ids.map((id) => FORMS[childForm](em, Player, id)));
      team.players = players;
      edit?.(players);
      await em.transaction(() => em.remove(team));
      return players;
    };

    test("removes them, but for another parent's", async () => {
      const em = await open();
      const players = await removeWith(em, [1, 2, 3]);
      expect(await stored()).toEqual([[2, 2]]);
      expect(players.map((player) => em.contains(player))).toEqual([false, true, false]);
    });

    test('spares one that has been given another parent', async () => {
      const em = await open();
      await removeWith(em, [1], ([own]) => (own.team = em.getReference(Team, 2)));
      expect((await stored())[0]).toEqual([1, 2]);
    });
  });

  test.each(Object.keys(FORMS))("removing a new parent spares another parent's child that is %s", async (form) => {
    const em = await open();
    const team = em.persist(make(Team, { id: 3, players: [await FORMS[form](em, Player, 2)] }));
    await em.transaction(() => em.remove(team));
    expect(await db.count('player')).toBe(3);
  });

  test.each(['true', 'false'])(
    'a detached child that has moved to another parent is no orphan, with InverseManager=%s',
    async (InverseManager) => {
      const em = await open({ InverseManager });
      const team = (await em.find(Team, 1, { fetch: ['players'] }))!;
      em.detach(team.players[0]);
      await db.run('UPDATE player SET team_id = 2 WHERE id = 1');
      await em.transaction(() => team.players.pop());
      expect((await stored())[0]).toEqual([1, 2]);
    },
  );
});
