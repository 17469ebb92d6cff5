import {
  type EntityManager,
  type EntityManagerFactory,
  EntityNotFoundError,
  LockModeType,
  type LockOptions,
  LockTimeoutError,
  OptimisticLockError,
  PessimisticLockError,
  TransactionRequiredError,
} from 'perdure';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase } from '../support/databases';
import { pause } from '../support/tasks';
import { stockedShop } from './stocked-shop';

type Take = (em: EntityManager, lock: LockModeType, options?: LockOptions) => Promise<Author>;

const WAYS: Record<string, Take> = {
  find: async (em, lock, options) => (await em.find(Author, 1, { lock, ...options }))!,
  select: (em, lock, options) =>
    em.select(Author).where({ id: 1 }).fetch('books').lock(lock, options).getSingleResult(),
  refresh: (em, lock, options) => em.refresh(em.getReference(Author, 1), { lock, ...options }),
  async lock(em, lock, options) {
    await em.lock(em.getReference(Author, 1), lock, options);
    return em.getReference(Author, 1);
  },
};
const SYNONYMS: Record<string, string> = { READ: 'OPTIMISTIC', WRITE: 'OPTIMISTIC_FORCE_INCREMENT' };

async function begun(emf: EntityManagerFactory): Promise<EntityManager> {
  const em = emf.createEntityManager();
  await em.getTransaction().begin();
  return em;
}

onEachDatabase((db) => {
  it('reads the loaded collections that an entity without a version owns again under a pessimistic lock', async () => {
    const { emf, em } = await stockedShop(db);
    const book = (await em.find(Book, 1, { fetch: ['tags'] }))!;
    await emf.transaction(async (other) =>
      (await other.load(other.getReference(Book, 1), 'tags')).add(make(Tag, { name: 'sea' })),
    );
    await em.transaction(async () => {
      await em.lock(book, 'PESSIMISTIC_WRITE');
      book.tags.clear();
    });
    expect(await db.count('book_tags')).toBe(0);
  });

  const version = async () => (await db.column('SELECT version FROM author WHERE id = 1'))[0];

  describe.each(Object.entries(WAYS))('through %s', (_, take) => {
    it('takes every mode, in a transaction only, and raises the version once where the mode says', async () => {
      const { emf, em } = await stockedShop(db);
      for (const mode of Object.values(LockModeType)) {
        if (mode !== 'NONE') await expect(take(em, mode)).rejects.toThrow(TransactionRequiredError);
        const before = await version();
        const held = await emf.transaction(async (em) => {
          await take(em, mode);
          await em.flush();
          return em.getLockMode(await take(em, mode));
        });
        expect([held, (await version()) - before]).toEqual([
          SYNONYMS[mode] ?? mode,
          Number(held.endsWith('INCREMENT')),
        ]);
      }
    });

    it('fails the commit when an optimistically locked entity has changed', async () => {
      const { emf } = await stockedShop(db);
      for (const mode of ['OPTIMISTIC', 'OPTIMISTIC_FORCE_INCREMENT'] as const) {
        const work = emf.transaction(async (em) => {
          await take(em, mode);
          await db.run('UPDATE author SET version = version + 1');
        });
        await expect(work).rejects.toThrow(OptimisticLockError);
      }
    });

    it('gives up on a held lock as asked, and leaves the transaction usable', async () => {
      const { emf } = await stockedShop(db);
      const [holder, waiter] = [await begun(emf), await begun(emf)];
      await take(holder, 'PESSIMISTIC_WRITE');
      for (const options of [{ noWait: true }, { timeout: 0 }, { timeout: 20 }])
        await expect(take(waiter, 'PESSIMISTIC_READ', options)).rejects.toThrow(LockTimeoutError);
      await holder.getTransaction().commit();
      (await take(waiter, 'PESSIMISTIC_WRITE', { noWait: true })).name = 'x';
      await waiter.getTransaction().commit();
      expect(await version()).toBe(2);
    });
  });

  it('waits for a write lock, then sees what its holder stored', async () => {
    const { emf } = await stockedShop(db);
    const append = () =>
      emf.transaction(async (em) => {
        await em.find(Book, 1);
        const book = (await em.find(Book, 1, { lock: 'PESSIMISTIC_WRITE' }))!;
        await pause(5);
        book.title += '!';
      });
    await Promise.all([append(), append(), append()]);
    expect(await db.column('SELECT title FROM book WHERE id = 1')).toEqual(['Earthsea!!!']);
  });

  it('keeps writers out under a read lock, for as long as LockTimeout says', async () => {
    const { emf } = await stockedShop(db, { LockTimeout: 20 });
    const [holder, other] = [await begun(emf), await begun(emf)];
    await WAYS.find(holder, 'PESSIMISTIC_READ');
    await expect(WAYS.find(other, 'PESSIMISTIC_WRITE')).rejects.toThrow(LockTimeoutError);
    const shared = await WAYS.find(other, 'PESSIMISTIC_READ').then(
      () => true,
      () => false,
    );
    expect([shared, (await other.find(Author, 1))!.name]).toEqual([db.postgres, 'Ursula']);
  });

  it('skips locked rows, which on SQLite are all of them', async () => {
    const { emf } = await stockedShop(db);
    const [first, second] = [await begun(emf), await begun(emf)];
    const options = { skipLocked: true };
    const next = async (em: EntityManager) =>
      (await em.select(Book).orderBy('id').limit(1).lock('PESSIMISTIC_WRITE', options).getSingleResultOrNull())?.id;
    expect([await next(first), await next(second)]).toEqual([1, db.postgres ? 2 : undefined]);
    const book = (await second.find(Book, 1))!;
    expect(await second.find(Book, 1, { lock: 'PESSIMISTIC_WRITE', ...options })).toBeNull();
    await expect(second.lock(book, 'PESSIMISTIC_WRITE', options)).rejects.toThrow(LockTimeoutError);
  });

  it('keeps pending edits under a lock, and reports a row that has gone', async () => {
    const { emf } = await stockedShop(db);
    await emf.transaction(async (em) => {
      const [lathe, gone] = (await em.findMultiple(Book, [2, 3])) as Book[];
      await db.run("UPDATE book SET title = 'theirs' WHERE id = 2", 'DELETE FROM book WHERE id = 3');
      lathe.price = '1.00';
      await em.lock(lathe, 'PESSIMISTIC_WRITE');
      expect(lathe).toMatchObject({ title: 'theirs', price: '1.00' });
      await expect(em.lock(gone, 'PESSIMISTIC_WRITE')).rejects.toThrow(EntityNotFoundError);
    });
  });

  it('ends a deadlock with an error for one side, or never has one', async () => {
    const { emf } = await stockedShop(db);
    const managers = [await begun(emf), await begun(emf)];
    const lock = (index: number, id: number) => managers[index].find(Book, id, { lock: 'PESSIMISTIC_WRITE' });
    if (db.postgres) await Promise.all([lock(0, 1), lock(1, 2)]);
    const outcomes = await Promise.allSettled(
      [0, 1].map((index) => lock(index, 2 - index).finally(() => managers[index].close())),
    );
    const failures = outcomes.flatMap((each) => ('reason' in each ? each.reason : []));
    expect(failures).toEqual(db.postgres ? [expect.any(PessimisticLockError)] : []);
  });

  it('refuses locks that cannot be honoured', async () => {
    const em = await begun((await stockedShop(db)).emf);
    const refusals: [object, RegExp][] = [
      [{ lock: 'OPTIMISTIC' }, /Add a @Version/],
      [{ lock: 'PESSIMISTIC_FORCE_INCREMENT' }, /Add a @Version/],
      [{ lock: 'EXCLUSIVE' }, /is one of/],
      [{ noWait: true }, /need a pessimistic/],
      [{ lock: 'PESSIMISTIC_WRITE', noWait: true, skipLocked: true }, /exclude each other/],
      [{ lock: 'PESSIMISTIC_WRITE', timeout: -1 }, /milliseconds/],
      [{ lock: 'PESSIMISTIC_WRITE', skipLocked: 'false' }, /true or false/],
    ];
    for (const [options, message] of refusals) await expect(em.find(Book, 1, options)).rejects.toThrow(message);
  });
});
