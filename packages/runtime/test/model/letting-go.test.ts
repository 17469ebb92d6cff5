import { Column, Entity, type EntityManager, GeneratedValue, Id, ManyToMany, ManyToOne, OneToMany } from 'perdure';
import { SoftDelete, Version } from 'perdure';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';

@Entity()
class Note {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'boolean' }) @SoftDelete() deleted!: boolean;
}

@Entity()
class Team {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'int', unique: true, nullable: true }) rank: number | null = null;
  @Version() version!: number;
  @OneToMany(() => Player, { mappedBy: 'team', cascade: ['PERSIST'], orphanRemoval: true }) players: Player[] = [];
  @ManyToMany(() => Note) notes: Note[] = [];
}

@Entity()
class Player {
  @Id({ type: 'int' }) id!: number;
  @ManyToOne(() => Team) team!: Team;
}

onEachDatabase((db) => {
  /** Team 1 has players 1 and 2 and notes 1 and 2, and team 2 has player 3. */
  const open = async () => {
    const emf = await db.open([Team, Player, Note]);
    const em = emf.createEntityManager();
    const players = [1, 2, 3].map((id) => make(Player, { id }));
    const notes = [1, 2].map((id) => em.persist(make(Note, { id })));
    const team = em.persist(make(Team, { rank: 1, players: players.slice(0, 2), notes: [...notes] }));
    const other = em.persist(make(Team, { rank: 2, players: players.slice(2) }));
    await em.flush();
    return { emf, em, team, other, players, notes };
  };
  const playerIds = () => db.column('SELECT id FROM player ORDER BY id');

  describe('a detached entity counts for its row', () => {
    test('when a removal cascades to it', async () => {
      const { em, team, players } = await open();
      em.detach(players[0]);
      await em.transaction(() => em.remove(team));
      expect(await playerIds()).toEqual([3]);
    });

    test('but a removal spares it if the row has moved to another owner', async () => {
      const { em, team, players } = await open();
      em.detach(players[0]);
      await db.run('UPDATE player SET team_id = 2 WHERE id = 1');
      await em.transaction(() => em.remove(team));
      expect(await playerIds()).toEqual([1, 3]);
    });

    test('when it is the owner that the children of a removed entity name', async () => {
      const { em, team } = await open();
      em.detach(team);
      await em.transaction(() => em.remove(em.getReference(Team, 1)));
      expect(await playerIds()).toEqual([3]);
    });

    test('when it is the owner that a child is moved from', async () => {
      const { em, team, other, players } = await open();
      em.detach(team);
      await em.transaction(() => other.players.push(players[0]));
      expect(await db.column('SELECT team_id FROM player ORDER BY id')).toEqual([2, 1, 2]);
    });

    test('and a flush that unlinks it after that row has gone ends, with an error', async () => {
      const { em, team, players } = await open();
      em.detach(team.players.pop()!);
      await db.run(`DELETE FROM player WHERE id = ${players[1].id}`);
      await expect(em.flush()).rejects.toThrow(/Player 2 does not exist/);
    });

    test('when that row is removed, and so leaves loaded collections', async () => {
      const { em, team, players } = await open();
      em.detach(players[0]);
      await em.transaction(() => em.remove(em.getReference(Player, 1)));
      expect(team.players).toEqual([players[1]]);
    });

    test('when another element leaves its collection, which does not rewrite its link', async () => {
      const { emf, em, team, notes } = await open();
      em.detach(notes[0]);
      const writes = await writesOf(emf, () => em.transaction(() => em.remove(notes[1])));
      expect([writes.length, team.version, team.notes]).toEqual([1, 1, [notes[0]]]);
    });
  });

  describe('a rollback of a flushed removal', () => {
    test('does not bring entities back into a manager that was cleared since', async () => {
      const { em, other, notes } = await open();
      await em.getTransaction().begin();
      [other, notes[0]].forEach((each) => em.remove(each));
      await em.flush();
      em.clear();
      await em.getTransaction().rollback();
      expect([em.contains(other), em.contains(notes[0]), notes[0].deleted]).toEqual([false, false, false]);
      expect(await em.find(Team, 2)).not.toBe(other);
      expect(() => em.persist(other)).toThrow(/is detached/);
    });

    test('takes the deletion mark off a new entity, so that it can be persisted again', async () => {
      const { em } = await open();
      await em.getTransaction().begin();
      const note = em.persist(make(Note, { id: 3 }));
      await em.flush();
      em.remove(note);
      await em.flush();
      await em.getTransaction().rollback();
      await em.transaction(() => em.persist(note));
      expect(await db.column('SELECT deleted FROM note WHERE id = 3')).toEqual([0]);
    });

    test('detaches a reference that was made meanwhile, rather than manage it unseen', async () => {
      const { em, other } = await open();
      await em.getTransaction().begin();
      em.remove(other);
      await em.flush();
      const reference = em.getReference(Team, 2);
      await em.getTransaction().rollback();
      expect([em.contains(other), em.contains(reference)]).toEqual([true, false]);
    });
  });

  describe.each<[string, (em: EntityManager, entities: object[]) => unknown]>([
    ['clear', (em) => em.clear()],
    ['detach', (em, entities) => entities.forEach((each) => em.detach(each))],
    ['close', (em) => em.close()],
  ])('%s during a flush', (name, letGo) => {
    const stored = async () => [await db.column('SELECT rank FROM team ORDER BY rank'), await playerIds()];
    const BEFORE = [
      [1, 2],
      [1, 2, 3],
    ];
    const AFTER = [
      [3, 4],
      [1, 2, 4],
    ];

    /** Lets go at the first statement of one kind in a flush that reads, inserts, updates and deletes. */
    const interrupt = async (kind: string, clashes = false) => {
      const { emf } = await open();
      const em = emf.createEntityManager();
      const edited = (await em.find(Team, 1))!;
      edited.rank = 3;
      const removed = em.getReference(Team, 2);
      em.remove(removed);
      const added = em.persist(make(Team, { rank: 4, players: [make(Player, { id: clashes ? 1 : 4 })] }));
      const entities = [edited, removed, em.getReference(Player, 3), added, added.players[0]];
      let lettingGo: Promise<unknown> | undefined;
      emf.on('statement', ({ sql }) => {
        if (sql.startsWith(kind)) lettingGo ??= Promise.resolve().then(() => letGo(em, entities));
      });
      const error = await em.flush().catch((thrown: unknown) => thrown);
      expect(lettingGo).toBeDefined();
      await lettingGo;
      expect(entities.filter((each) => em.contains(each))).toEqual([]);
      if (em.isOpen()) expect(await writesOf(emf, () => em.flush())).toEqual([]);
      return { emf, em, edited, added, error };
    };

    test.each(['INSERT', 'UPDATE', 'DELETE'])('lets all of it be written, at its %s', async (kind) => {
      const { emf, em, edited, added, error } = await interrupt(kind);
      expect([error, await stored()]).toEqual([undefined, AFTER]);
      expect([edited.version, added.id, added.version]).toEqual([2, 3, 1]);
      if (em.isOpen()) expect(await statementsOf(emf, () => em.find(Team, 3))).toHaveLength(1);
      added.rank = 5;
      expect(await emf.transaction((own) => own.merge(added))).toMatchObject({ id: 3, version: 2 });
    });

    test('leaves nothing stored or pending if the flush then fails', async () => {
      const { emf, edited, added, error } = await interrupt('INSERT', true);
      expect(error).toMatchObject({ kind: 'unique' });
      expect(await stored()).toEqual(BEFORE);
      expect([edited.version, added.id, added.version]).toEqual([1, undefined, undefined]);
      expect(await emf.transaction((own) => own.merge(edited))).toMatchObject({ rank: 3, version: 2 });
    });

    test(`${name === 'close' ? 'waits for it' : 'drops the changes'} while it is still reading`, async () => {
      const { error } = await interrupt('SELECT');
      expect([error, await stored()]).toEqual([undefined, name === 'close' ? AFTER : BEFORE]);
    });
  });
});
