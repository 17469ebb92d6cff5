import { Column, Entity, Id, ManyToOne, OptimisticLockError, Version } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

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
});
