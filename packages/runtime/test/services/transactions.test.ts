import { type EntityManager, OptimisticLockError, RollbackError, TransactionTimeoutError } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { Account, account, gate, logTo, names, tick } from './accounts';

const NESTED = { propagation: 'NESTED' } as const;
const REQUIRES_NEW = { propagation: 'REQUIRES_NEW' } as const;

onEachDatabase((db) => {
  const open = async (properties?: Record<string, unknown>) => {
    const emf = await db.open([Account], properties);
    await emf.transaction((em) => [em.persist(account('a', 10)), em.persist(account('b', 10))]);
    return emf;
  };
  const balances = () => db.column('SELECT balance FROM account ORDER BY name');

  describe('nested', () => {
    test('a failure undoes its own rows and entities, and the rest commits', async () => {
      const emf = await open();
      await emf.transaction(async (em) => {
        const [a, b] = (await em.findMultiple(Account, [1, 2])) as Account[];
        a.balance = 11;
        const c = em.persist(account('c'));
        const d = account('d');
        const failing = async () => {
          a.balance = 12;
          c.balance = 5;
          em.remove(b);
          em.persist(d);
          await em.flush();
          em.persist(account('a'));
        };
        await expect(emf.transaction(failing, NESTED)).rejects.toMatchObject({ code: 'CONSTRAINT_VIOLATION' });
        expect([a.balance, a.version, c.balance, c.version, d.id]).toEqual([11, 2, 0, 1, undefined]);
        expect([b, c, d].map((each) => em.contains(each))).toEqual([true, true, false]);
        b.balance = 13;
      });
      expect(await db.rows('SELECT name, balance FROM account ORDER BY name')).toEqual([
        ['a', 11],
        ['b', 13],
        ['c', 0],
      ]);
    });

    test('what it committed is undone with the transaction around it, at any depth', async () => {
      const em = (await open()).createEntityManager();
      const a = (await em.find(Account, 1))!;
      const c = account('c');
      const outer = em.transaction(async () => {
        await em.transaction(async () => {
          a.balance = 11;
          await em.transaction(() => [(a.balance = 12), em.persist(c)], NESTED);
          await em
            .transaction(() => Promise.reject(new Error(String((a.balance = 13)))), NESTED)
            .catch(() => undefined);
          expect(a.balance).toBe(12);
        }, NESTED);
        throw new Error('no');
      });
      await expect(outer).rejects.toThrow('no');
      expect([a.balance, a.version, c.id]).toEqual([10, 1, undefined]);
      await em.transaction(() => (a.balance = 20));
      expect(await balances()).toEqual([20, 10]);
    });

    test('those under Promise.all take turns, and each fails alone', async () => {
      const emf = await open();
      const outcomes = await emf.transaction((em) =>
        Promise.allSettled(
          ['c', 'a', 'd'].map((name) => em.transaction(() => tick().then(() => em.persist(account(name))), NESTED)),
        ),
      );
      expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
      expect(await names(db)).toEqual(['a', 'b', 'c', 'd']);
    });

    test('a task beside it cannot use the manager, as its work could be undone unnoticed', async () => {
      const emf = await open();
      await emf.transaction(async (em) => {
        const [entered, done] = [gate(), gate()];
        const nested = em.transaction(() => (entered.open(), done), NESTED);
        await entered;
        expect(() => em.persist(account('c'))).toThrow(/nested transaction is using this entity manager/);
        done.open();
        await nested;
        em.persist(account('d'));
      });
      expect(await names(db)).toEqual(['a', 'b', 'd']);
    });
  });

  describe('REQUIRES_NEW', () => {
    test('commits even if the transaction around it does not', async () => {
      const emf = await open();
      const outer = emf.transaction(async (em) => {
        await emf.transaction((inner) => [expect(inner).not.toBe(em), inner.persist(account('c'))], REQUIRES_NEW);
        em.persist(account('d'));
        await em.flush();
        await expect(em.transaction(() => 1, REQUIRES_NEW)).rejects.toThrow(/Use emf.transaction/);
        throw new Error('no');
      });
      await expect(outer).rejects.toThrow('no');
      expect(await names(db)).toEqual(['a', 'b', 'c']);
    });

    test('beside a transaction that has written, it writes on PostgreSQL and fails at once on SQLite', async () => {
      const emf = await open();
      const outcome = await emf.transaction(async (em) => {
        em.persist(account('c'));
        await em.flush();
        const inner = () => emf.transaction((own) => own.persist(account('d')), REQUIRES_NEW);
        return emf.runInContext(inner).then(() => 'written', String);
      });
      expect(outcome).toMatch(db.postgres ? /written/ : /SQLite/);
      expect(await names(db)).toEqual(db.postgres ? ['a', 'b', 'c', 'd'] : ['a', 'b', 'c']);
    });
  });

  test.each<[string, (em: EntityManager) => unknown]>([
    ['an edit', async (em) => ((await em.find(Account, 1))!.balance = 0)],
    ['a bulk update', (em) => em.createQuery('update Account a set a.balance = 0').executeUpdate()],
    ['native SQL', (em) => em.createNativeQuery('UPDATE account SET balance = 0').executeUpdate()],
    ['an upsert', (em) => em.upsert(Account, [{ name: 'a', balance: 0 }], { on: ['name'] })],
  ])('a read-only transaction refuses %s', async (_, write) => {
    const emf = await open();
    expect(await emf.transaction((em) => em.select(Account).count(), { readOnly: true })).toBe(2);
    await expect(emf.transaction(write, { readOnly: true })).rejects.toThrow(/read-only/);
    expect(await balances()).toEqual([10, 10]);
  });

  describe('timeout', () => {
    test('rolls back a callback that hangs, and frees its locks', async () => {
      const emf = await open();
      const hung = gate();
      let late!: Promise<unknown>;
      const work = async (em: EntityManager) => {
        (await em.find(Account, 1))!.balance = 0;
        await em.flush();
        await (late = hung.then(() => em.persist(account('c'))));
      };
      await expect(emf.transaction(work, { timeout: 300 })).rejects.toThrow(TransactionTimeoutError);
      hung.open();
      if (late) await expect(late).rejects.toThrow(/closed|rolled back/);
      await emf.transaction(async (em) => ((await em.find(Account, 1))!.balance += 1));
      expect(await balances()).toEqual([11, 10]);
    });

    test('ends the wait for a lock', async () => {
      const emf = await open();
      const holder = emf.createEntityManager();
      await holder.getTransaction().begin();
      await holder.createQuery('update Account a set a.balance = 1').executeUpdate();
      const blocked = emf.transaction((em) => em.createQuery('delete from Account a').executeUpdate(), { timeout: 50 });
      await expect(blocked).rejects.toThrow(TransactionTimeoutError);
      await holder.getTransaction().commit();
      expect(await balances()).toEqual([1, 1]);
    });

    test('holds for one that was begun by hand, and for a call that joins', async () => {
      const emf = await open();
      const em = emf.createEntityManager();
      await em.getTransaction().begin({ timeout: 1 });
      em.persist(account('c'));
      while (!em.getTransaction().getRollbackOnly()) await tick();
      await expect(em.getTransaction().commit()).rejects.toThrow(TransactionTimeoutError);
      const joined = emf.transaction((own) =>
        own.transaction(() => (own.persist(account('d')), gate()), { timeout: 1 }),
      );
      await expect(joined).rejects.toThrow(TransactionTimeoutError);
      expect(await names(db)).toEqual(['a', 'b']);
    });
  });

  describe('retries', () => {
    test('concurrent increments all count, each try in a new manager', async () => {
      const emf = await open();
      const managers = new Set<EntityManager>();
      let [tries, reads] = [0, 0];
      const increment = async (em: EntityManager) => {
        tries++;
        managers.add(em);
        const found = (await em.find(Account, 1))!;
        // Two must read the same version, however slowly connections open.
        for (reads++; reads < 2;) await tick();
        found.balance++;
      };
      await Promise.all(Array.from({ length: 6 }, () => emf.transaction(increment, { retries: 20 })));
      expect(await balances()).toEqual([16, 10]);
      expect(tries).toBeGreaterThan(6);
      expect(managers.size).toBe(tries);
    });

    test('only conflicts are retried, and only so often', async () => {
      const emf = await open();
      const triesOf = async (error: Error) => {
        let tries = 0;
        await expect(emf.transaction(() => (tries++, Promise.reject(error)), { retries: 2 })).rejects.toBe(error);
        return tries;
      };
      const conflict = new OptimisticLockError('stale');
      expect(await triesOf(conflict)).toBe(3);
      expect(await triesOf(new RollbackError('caught', { cause: conflict }))).toBe(3);
      expect(await triesOf(new Error('other'))).toBe(1);
      await expect(emf.createEntityManager().transaction(() => 1, { retries: 1 } as never)).rejects.toThrow(
        /no option/,
      );
    });

    if (db.postgres) {
      test.each(['deadlock', 'serialization failure'])('a %s is retried', async (kind) => {
        const emf = await open();
        const started = [gate(), gate()];
        let tries = 0;
        const run = (own: number) =>
          emf.transaction(
            async (em) => {
              tries++;
              const add = (id: number) =>
                em
                  .createQuery('update Account a set a.balance = a.balance + 1 where a.id = :id')
                  .setParameter('id', id)
                  .executeUpdate();
              await em.createNativeQuery("SET LOCAL deadlock_timeout = '20ms'").executeUpdate();
              await (kind === 'deadlock'
                ? add(own + 1)
                : em.createQuery('select sum(a.balance) from Account a').getSingleResult());
              started[own].open();
              await started[1 - own];
              await add(2 - own);
            },
            { retries: 10, isolation: kind === 'deadlock' ? 'READ_COMMITTED' : 'SERIALIZABLE' },
          );
        await Promise.all([run(0), run(1)]);
        expect(tries).toBeGreaterThan(2);
        expect(await balances()).toEqual(kind === 'deadlock' ? [12, 12] : [11, 11]);
      });
    }
  });

  describe('hooks', () => {
    test('run in order once the outcome is stored, and may use the manager', async () => {
      const lines: string[] = [];
      const em = (await open(logTo(lines))).createEntityManager();
      const seen: unknown[] = [];
      await em.transaction(() => {
        em.persist(account('c'));
        em.afterCommit(async () => seen.push(await names(db)));
        em.afterCommit(() => Promise.reject(new Error('mail is down')));
        em.afterCommit(() => em.transaction(() => seen.push(em.persist(account('d')).name)));
        em.afterRollback(() => seen.push('rolled back'));
      });
      expect(seen).toEqual([['a', 'b', 'c'], 'd']);
      expect(lines).toEqual([expect.stringContaining('mail is down')]);
      expect(() => em.afterCommit(() => 1)).toThrow(/needs a transaction/);
    });

    test('a failed commit and a failed nested transaction run their rollback hooks alone', async () => {
      const emf = await open();
      const seen: string[] = [];
      const watch = (em: EntityManager, name: string, taken: string) => {
        em.afterCommit(() => seen.push(`${name} committed`));
        em.afterRollback(() => seen.push(`${name} rolled back`));
        em.persist(account(taken));
      };
      await emf.transaction((em) => watch(em, 'first', 'a')).catch(() => undefined);
      const em = emf.createEntityManager();
      await em.getTransaction().begin();
      watch(em, 'outer', 'c');
      await em.transaction(() => watch(em, 'bad', 'a'), NESTED).catch(() => undefined);
      await em.transaction(() => watch(em, 'good', 'd'), NESTED);
      await em.getTransaction().commit();
      expect(seen).toEqual(['first rolled back', 'bad rolled back', 'outer committed', 'good committed']);
    });
  });

  test.each([
    { timeout: 0 },
    { timeout: '5' },
    { retries: -1 },
    { readOnly: 1 },
    { propagation: 'NEVER' },
    { tenant: 'x' },
  ])('refuses the options %j', async (options) => {
    const emf = await open();
    await expect(emf.transaction(() => 1, options as never)).rejects.toMatchObject({ code: 'ILLEGAL_ARGUMENT' });
  });
});
