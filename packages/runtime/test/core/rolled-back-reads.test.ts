import { Column, Embeddable, Embedded, Entity, type EntityManager, Id, ManyToOne } from 'perdure';
import { OptimisticLockError, Version, VersionColumn } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Embeddable()
class Stock {
  @Column({ type: 'int' }) units = 0;
}

@Entity()
@VersionColumn({ name: 'version' })
class Shelf {
  @Id({ type: 'int' }) id!: number;
  @Embedded(() => Stock) stock = new Stock();
}

@Entity()
class Account {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) balance = 0;
  @Column({ type: 'timestamp' }) opened = new Date(0);
  @ManyToOne(() => Account, { optional: true }) parent: Account | null = null;
  @Version() version!: number;
}

onEachDatabase((db) => {
  /** Both accounts are read after a bulk update of the first, which is then rolled back. */
  const afterRollback = async () => {
    const emf = await db.open([Account]);
    await emf.transaction((em) => em.persist(make(Account, { id: 2, parent: em.persist(make(Account, { id: 1 })) })));
    const em = emf.createEntityManager();
    await em.getTransaction().begin();
    await em.createQuery('UPDATE Account a SET a.balance = 100 WHERE a.id = 1').executeUpdate();
    const [updated, other] = await em.select(Account).orderBy({ id: 'asc' }).getResultList();
    await em.getTransaction().rollback();
    await emf.transaction(async (writer) => void ((await writer.find(Account, 1))!.balance = 7));
    return { emf, em, updated, other };
  };
  const balances = () => db.column('SELECT balance FROM account ORDER BY id');

  describe('an entity that was read after a write that was rolled back', () => {
    test.each(['edit', 'remove'])('cannot %s over a commit that reached the same version', async (action) => {
      const { em, updated } = await afterRollback();
      expect(await db.column('SELECT version FROM account WHERE id = 1')).toEqual([updated.version]);
      if (action === 'edit') updated.balance += 1;
      else em.remove(updated);

      await expect(em.flush()).rejects.toThrow(OptimisticLockError);
      await expect(em.flush()).rejects.toThrow('was read in a transaction that rolled back');
      expect(await balances()).toEqual([7, 0]);
    });

    test('cannot be locked over such a commit', async () => {
      const { em, updated } = await afterRollback();
      updated.balance += 1;
      const locking = em.transaction(() => em.lock(updated, 'PESSIMISTIC_WRITE'));
      await expect(locking).rejects.toThrow('was read in a transaction that rolled back');
      expect(await balances()).toEqual([7, 0]);
    });

    test('cannot be merged over such a commit, though one that shows its row can', async () => {
      const { emf, em, updated, other } = await afterRollback();
      await em.close();
      updated.balance = other.balance = 1;
      await expect(emf.transaction((own) => own.merge(updated))).rejects.toThrow('transaction that rolled back');
      await emf.transaction((own) => own.merge(other));
      expect(await balances()).toEqual([7, 1]);
    });

    test('is written once it has been read again', async () => {
      const { em, updated } = await afterRollback();
      await em.find(Account, 1);
      updated.balance += 1;
      await em.flush();
      expect(await balances()).toEqual([8, 0]);
    });

    test('is written if it shows its row, which is checked once', async () => {
      const { emf, em, other } = await afterRollback();
      other.balance = 1;
      await em.flush();
      other.balance = 2;
      const statements = await statementsOf(emf, () => em.flush());
      expect(statements.filter((sql) => sql.startsWith('SELECT'))).toEqual([]);
      expect(await balances()).toEqual([7, 2]);
    });
  });

  describe.each<[string, string, (em: EntityManager, shelf: Shelf) => Promise<Shelf>]>([
    ['still managed', 'all', async (em) => (em.clear(), (await em.find(Shelf, 1))!)],
    ['detached before the rollback', 'all', (em) => (em.clear(), em.find(Shelf, 1).finally(() => em.clear())) as any],
    ['detached by the rollback', 'none', async (_em, shelf) => shelf],
  ])('an entity with a version that is in no field, %s', (_name, RestoreState, take) => {
    const edited = async (end: 'commit' | 'rollback') => {
      const emf = await db.open([Shelf], { RestoreState });
      const em = emf.createEntityManager();
      const shelf = await em.transaction(() => em.persist(make(Shelf, { id: 1 })));
      await em.getTransaction().begin();
      shelf.stock.units = 100;
      await em.flush();
      const taken = await take(em, shelf);
      await em.getTransaction()[end]();
      taken.stock.units += 1;
      return { emf, save: () => em.transaction(() => em.merge(taken)) };
    };

    test('does not overwrite a commit to its embeddable that reached the same version', async () => {
      const { emf, save } = await edited('rollback');
      await emf.transaction(async (writer) => void ((await writer.find(Shelf, 1))!.stock.units = 7));
      await expect(save()).rejects.toThrow(OptimisticLockError);
      expect(await db.rows('SELECT * FROM shelf')).toEqual([expect.arrayContaining([7])]);
    });

    test('is saved if that transaction committed', async () => {
      await (await edited('commit')).save();
      expect(await db.rows('SELECT * FROM shelf')).toEqual([expect.arrayContaining([101])]);
    });
  });
});
