import type { Knex } from 'knex';
import { createEntityManagerFactory, type EntityManagerFactory, rollbackAfterEach } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { Account, account, names } from './accounts';

onEachDatabase((db) => {
  describe("a transaction's knex", () => {
    test('and its entities see each other, and both commit, past the cache', async () => {
      const emf = await db.open([Account], { DataCache: 'true' });
      await emf.transaction((em) => em.persist(account('a', 1)));
      await emf.createEntityManager().find(Account, 1);
      await emf.transaction(async (em) => {
        const knex = em.getKnex<Knex>();
        const first = (await em.find(Account, 1))!;
        em.persist(account('b'));
        expect(await knex('account').orderBy('name').pluck('name')).toEqual(['a', 'b']);
        await knex('account').where({ name: 'a' }).update({ balance: 7 });
        expect([await em.find(Account, 1), first.balance]).toEqual([first, 7]);
      });
      expect(await emf.createEntityManager().find(Account, 1)).toMatchObject({ balance: 7 });
    });

    test('rolls back with it, and is of no use outside it', async () => {
      const emf = await db.open([Account]);
      const em = emf.createEntityManager();
      expect(() => em.getKnex()).toThrow(/needs a transaction/);
      let knex!: Knex;
      const insert = () => knex('account').insert({ name: 'a', balance: 0, version: 1 });
      const failing = em.transaction(async () => {
        knex = em.getKnex<Knex>();
        await insert();
        await insert().catch(() => undefined);
      });
      await expect(failing).rejects.toMatchObject({ code: 'ROLLBACK' });
      await expect(insert()).rejects.toThrow(/transaction that has ended/);
      await expect(em.transaction(insert)).rejects.toThrow(/transaction that has ended/);
      expect(await names(db)).toEqual([]);
    });
  });

  test('a sandbox takes back what was committed in it, and leaves none of it in the cache', async () => {
    const emf = await db.open([Account], { DataCache: 'true', QueryCache: 'true', Sequence: 'table' });
    await emf.transaction((em) => em.persist(account('a', 1)));
    const balances = async () =>
      (await emf.createEntityManager().select(Account).getResultList()).map((each) => each.balance);
    const sandbox = await emf.openSandbox();
    await emf.transaction(async (em) => [((await em.find(Account, 1))!.balance = 2), em.persist(account('b', 2))]);
    await emf.transaction((em) => em.persist(account('b'))).catch(() => undefined);
    expect(await balances()).toEqual([2, 2]);
    await sandbox.end();
    expect(await balances()).toEqual([1]);
    await emf.transaction((em) => em.persist(account('c')));
    expect(await names(db)).toEqual(['a', 'c']);
  });
});

describe('rollbackAfterEach', () => {
  let emf: EntityManagerFactory;
  beforeAll(async () => {
    const properties = { ConnectionURL: 'sqlite::memory:', SynchronizeMappings: 'buildSchema' };
    emf = await createEntityManagerFactory({ entities: [Account], properties });
  });
  afterAll(() => emf.close());
  rollbackAfterEach(() => emf);

  test.each([1, 2])('test %i starts from the same rows', async () => {
    await emf.transaction((em) => em.persist(account('same')));
    expect(await emf.createEntityManager().select(Account).count()).toBe(1);
  });
});
