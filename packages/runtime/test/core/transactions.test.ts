import {
  ConnectionError,
  ConstraintViolationError,
  IllegalStateError,
  RollbackError,
  SerializationFailureError,
} from 'perdure';
import { Author, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase } from '../support/databases';
import { failureOf, gate, pause, range } from '../support/tasks';
import { stockedShop } from './stocked-shop';

const tag = (name: string) => make(Tag, { name });

onEachDatabase((db) => {
  const tags = () => db.column('SELECT name FROM tag ORDER BY name');

  it('begins, commits and rolls back by hand', async () => {
    const em = (await db.open(BOOKSHOP)).createEntityManager();
    const transaction = em.getTransaction();
    await expect(transaction.commit()).rejects.toThrow(IllegalStateError);
    for (const end of ['commit', 'rollback', 'close'] as const) {
      await transaction.begin();
      await expect(transaction.begin()).rejects.toThrow(/active already/);
      await em.transaction(() => em.persist(tag(end)));
      await em.flush();
      expect([transaction.isActive(), (await tags()).includes(end)]).toEqual([true, false]);
      await (end === 'close' ? em.close() : transaction[end]());
      expect([transaction.isActive(), await tags()]).toEqual([false, ['commit']]);
    }
  });

  it('rejects a commit after setRollbackOnly, and one by hand inside a callback', async () => {
    const emf = await db.open(BOOKSHOP);
    const work = emf.transaction(async (em) => {
      em.persist(tag('a'));
      await em.flush();
      await expect(em.getTransaction().commit()).rejects.toThrow(/ends its own transaction/);
      em.getTransaction().setRollbackOnly();
      expect(em.getTransaction().getRollbackOnly()).toBe(true);
    });
    await expect(work).rejects.toThrow(/setRollbackOnly/);
    expect(await tags()).toEqual([]);
  });

  it('rejects with the specific error of a failed commit', async () => {
    const { emf } = await stockedShop(db);
    const error = await failureOf(emf.transaction((em) => em.merge(Book, { id: 1, title: 'Lathe' })));
    expect(error).toBeInstanceOf(ConstraintViolationError);
    expect(error).toMatchObject({ kind: 'unique', entity: 'Book', field: 'title', cause: expect.anything() });
  });

  it.each(['a constraint', 'a bad value', 'a failed read', 'a joined transaction'])(
    'never reports success after the error of %s was caught',
    async (kind) => {
      const { emf } = await stockedShop(db);
      await db.run('ALTER TABLE book_tags RENAME TO moved');
      let caught: unknown;
      const work = emf.transaction(async (em) => {
        em.persist(tag('lost'));
        await em.flush();
        caught = await failureOf(() => {
          if (kind === 'a failed read') return em.find(Book, 1, { fetch: ['tags'] });
          if (kind === 'a joined transaction') return emf.transaction(() => Promise.reject(new Error('inner')));
          em.persist(tag(kind === 'a constraint' ? 'magic' : 'x'));
          if (kind === 'a bad value') em.persist(make(Author, { name: 5 as any }));
          return em.flush();
        });
        em.clear();
      });
      const error = await failureOf(work);
      expect([error.constructor, error.cause.code, await tags()]).toEqual([
        RollbackError,
        (caught as any).code,
        ['magic'],
      ]);
    },
  );

  it('joins an enclosing transaction of the same factory, even on a pool of one', async () => {
    const emf = await db.open(BOOKSHOP, { ConnectionPool: 'Min=0, Max=1' });
    const outer = (name: string) =>
      emf.transaction(async (em) => {
        em.persist(tag(name));
        await em.flush();
        await Promise.all(
          range(2).map((n) => emf.transaction((inner) => (expect(inner).toBe(em), inner.persist(tag(name + n))))),
        );
        if (name === 'b') throw new Error('stop');
      });
    await Promise.allSettled(['a', 'b', 'c'].map(outer));
    expect(await tags()).toEqual(['a', 'a0', 'a1', 'c', 'c0', 'c1']);
  });

  it('fails fast, with the cause, when a separate inner transaction can never get a connection', async () => {
    const emf = await db.open(BOOKSHOP, { ConnectionPool: 'Min=0, Max=1' });
    const work = emf.transaction(async (em) => {
      em.persist(tag('outer'));
      await em.flush();
      await emf.createEntityManager().transaction((inner) => inner.persist(tag('inner')));
    });
    await expect(work).rejects.toThrow(/Deadlock/i);
    await emf.transaction((em) => em.persist(tag('next')));
    expect(await tags()).toEqual(['next']);
  });

  it('gives work that starts after its enclosing transaction a transaction of its own', async () => {
    const emf = await db.open(BOOKSHOP);
    const later = gate();
    const [late] = await emf.transaction(() => [
      later.opened.then(() => emf.transaction((em) => em.persist(tag('late')))),
    ]);
    later.open();
    await late;
    expect(await tags()).toEqual(['late']);
  });

  it('commits no half of a joined call that was not awaited', async () => {
    const emf = await db.open(BOOKSHOP);
    const later = gate();
    let inner!: Promise<unknown>;
    const outer = emf.transaction(() => {
      inner = emf.transaction((em) => (em.persist(tag('half')), later.opened));
    });
    await expect(outer).rejects.toThrow(/still running\. Await/);
    later.open();
    await expect(inner).rejects.toThrow(RollbackError);
    expect(await tags()).toEqual([]);
  });

  it('does not join a transaction that is already committing', async () => {
    const em = (await db.open(BOOKSHOP)).createEntityManager();
    await em.getTransaction().begin();
    em.persist(tag('first'));
    await Promise.all([
      em.getTransaction().commit(),
      em.transaction(() => pause(5).then(() => em.persist(tag('second')))),
    ]);
    expect(await tags()).toEqual(['first', 'second']);
  });

  it('stops the other tasks of a rolled-back callback from writing without it', async () => {
    const em = (await db.open(BOOKSHOP)).createEntityManager();
    const later = gate();
    let straggler!: Promise<void>;
    const work = em.transaction(() => {
      straggler = later.opened.then(() => (em.persist(tag('stray')), em.flush()));
      return Promise.all([straggler, Promise.reject(new Error('stop'))]);
    });
    await expect(work).rejects.toThrow('stop');
    later.open();
    await expect(straggler).rejects.toThrow(RollbackError);
    await em.transaction(() => em.persist(tag('next')));
    expect(await tags()).toEqual(['next']);
  });

  it('keeps only the committed one of two overlapping transactions, and shows readers neither early', async () => {
    const emf = await db.open(BOOKSHOP);
    const [written, fail] = [gate(), gate()];
    const doomed = emf.transaction(async (em) => {
      em.persist(tag('doomed'));
      await em.flush();
      written.open();
      await fail.opened;
      throw new Error('stop');
    });
    await written.opened;
    const kept = emf.transaction((em) => em.persist(tag('kept')));
    expect(await emf.transaction((em) => em.find(Tag, 'doomed'))).toBeNull();
    fail.open();
    await Promise.all([expect(doomed).rejects.toThrow('stop'), kept]);
    expect(await tags()).toEqual(['kept']);
  });

  it('holds a connection only during a statement or a transaction', async () => {
    const { emf } = await stockedShop(db, { ConnectionPool: 'Min=0, Max=1' });
    const managers = range(3).map(() => emf.createEntityManager());
    for (const [index, em] of managers.entries()) {
      (await em.find(Author, 1))!.name += index;
      await em.flush();
    }
    expect(await db.column('SELECT name FROM author WHERE id = 1')).toEqual(['Ursula012']);
  });

  it.each([
    ['READ_COMMITTED', 2],
    ['REPEATABLE_READ', 1],
    ['SERIALIZABLE', 1],
  ] as const)('isolates as %s says', async (isolation, count) => {
    const { emf } = await stockedShop(db, {
      TransactionIsolation: isolation === 'SERIALIZABLE' ? 'serializable' : 'default',
    });
    const em = emf.createEntityManager();
    await em.getTransaction().begin(isolation === 'SERIALIZABLE' ? undefined : { isolation });
    await em.select(Tag).count();
    const writer = emf.transaction((other) => other.persist(tag('new')));
    // A strict SQLite transaction keeps the writer waiting.
    await (db.postgres || count === 2 ? writer : pause(20));
    expect(await em.select(Tag).count()).toBe(count);
    await em.getTransaction().commit();
    await writer;
  });

  it('refuses an unknown isolation level, and a change of level in a joined transaction', async () => {
    const emf = await db.open(BOOKSHOP);
    await expect(emf.transaction(() => 1, { isolation: 'STRICT' as any })).rejects.toThrow(/is one of/);
    await expect(emf.transaction(() => emf.transaction(() => 1, { isolation: 'SERIALIZABLE' }))).rejects.toThrow(
      /joins it/,
    );
  });

  it('lets only one of two serializable transactions act on what both have read', async () => {
    const emf = await db.open(BOOKSHOP);
    const both = gate();
    let readers = 0;
    const claim = (name: string) =>
      emf.transaction(
        async (em) => {
          const free = (await em.select(Tag).count()) === 0;
          if (++readers === 2 || !db.postgres) both.open();
          await both.opened;
          if (free) em.persist(tag(name));
        },
        { isolation: 'SERIALIZABLE' },
      );
    const failures = (await Promise.allSettled(['a', 'b'].map(claim))).flatMap((each) =>
      'reason' in each ? each.reason : [],
    );
    expect(failures).toEqual(db.postgres ? [expect.any(SerializationFailureError)] : []);
    expect(await tags()).toHaveLength(1);
  });

  it('leaves the next borrower unaffected by a transaction that was left open or cut off', async () => {
    const emf = await db.open(BOOKSHOP, { ConnectionPool: 'Min=0, Max=1' });
    const em = emf.createEntityManager();
    await em.getTransaction().begin();
    em.persist(tag('left open'));
    await em.flush();
    await em.close();
    if (db.postgres) {
      const cut = emf.transaction(async (em) => {
        em.persist(tag('cut off'));
        await em.flush();
        await db.run(
          `SELECT pg_terminate_backend(pid, 5000) FROM pg_locks WHERE relation = 'tag'::regclass AND mode = 'RowExclusiveLock'`,
        );
        em.persist(tag('too late'));
      });
      await expect(cut).rejects.toThrow(ConnectionError);
    }
    await emf.transaction((em) => em.persist(tag('next')));
    expect(await tags()).toEqual(['next']);
  });
});
