import { ConstraintViolationError, IllegalStateError, RollbackError, TransactionRequiredError } from '@perdure/config';
import type { SqlSession } from '@perdure/sql';
import { begun, failureOf, onEachTarget, until } from './support';

const insert = (session: SqlSession, id: number) => session.execute(`INSERT INTO item VALUES (${id})`, []);

onEachTarget((t) => {
  const ids = () => t.rows('SELECT id FROM item ORDER BY id');
  beforeEach(() => t.run('CREATE TABLE item (id int PRIMARY KEY)'));

  describe('a read-only transaction', () => {
    test('refuses writes and locks with one error', async () => {
      const lock = { exclusive: true };
      for (const attempt of [
        (session: SqlSession) => insert(session, 1),
        (session: SqlSession) => session.query('INSERT INTO item VALUES (1) RETURNING id', []),
        (session: SqlSession) => session.query(`SELECT id FROM item ${t.db.dictionary.lockClause(lock, [])}`, [], lock),
      ]) {
        const session = begun(t.db, { readOnly: true });
        const error = await failureOf(attempt(session));
        expect(error).toBeInstanceOf(IllegalStateError);
        expect(String(error)).toMatch(/transaction is read-only/);
        await expect(session.commit()).rejects.toThrow(RollbackError);
      }
      expect(await ids()).toEqual([]);
    });

    test('keeps its snapshot without holding up a writer', async () => {
      const session = begun(t.db, { readOnly: true, isolation: 'REPEATABLE_READ' });
      expect(await session.query('SELECT id FROM item', [])).toEqual([]);
      await t.run('INSERT INTO item VALUES (1)');
      expect(await session.query('SELECT id FROM item', [])).toEqual([]);
      expect((await session.stream('SELECT id FROM item', [], { batchSize: 1 }).next()).done).toBe(true);
      expect(session.holdsWriteLock).toBe(false);
      await session.commit();
      expect(t.db.statistics().pool.inUse).toBe(0);
    });
  });

  describe("a transaction's signal", () => {
    const reason = new Error('too late');

    test('frees the locks and the connection of one that is never ended', async () => {
      const control = new AbortController();
      const session = begun(t.db, { signal: control.signal });
      const savepoint = session.savepoint();
      const outcomes: boolean[] = [];
      session.onCompletion((committed) => outcomes.push(committed));
      await insert(session, 1);
      const stream = session.stream('SELECT id FROM item', [], { batchSize: 1 });
      await stream.next();
      control.abort(reason);
      expect(session.failure).toBe(reason);
      await t.run('INSERT INTO item VALUES (1)');
      await savepoint.rollback();
      expect(t.db.statistics().pool.inUse).toBe(0);
      await expect(stream.next()).rejects.toBe(reason);
      await expect(insert(session, 2)).rejects.toBe(reason);
      await expect(session.commit()).rejects.toMatchObject({ name: 'RollbackError', cause: reason });
      expect([outcomes, await ids()]).toEqual([[false], ['1']]);
    });

    test('ends a wait for a lock or a connection, and the calls queued behind it', async () => {
      for (const db of [t.db, await t.open({ pool: 'Max=1' })]) {
        const holder = begun(db);
        await insert(holder, 1);
        const control = new AbortController();
        const session = begun(db, { signal: control.signal });
        const calls = [insert(session, 1), session.atomically((execute) => execute('DELETE FROM item', []))];
        setTimeout(() => control.abort(reason), 30);
        expect(await Promise.all(calls.map(failureOf))).toEqual([reason, reason]);
        await session.rollback();
        await holder.rollback();
      }
    });

    if (t.target !== 'better-sqlite3')
      test('stops a running statement', async () => {
        const session = begun(t.db, { signal: AbortSignal.timeout(50) });
        const endless = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n';
        await expect(session.query(endless, [])).rejects.toMatchObject({ name: 'TimeoutError' });
        await until(() => t.db.statistics().pool.inUse === 0);
      });

    test('does not interrupt COMMIT, and stops one that has not been sent', async () => {
      const control = new AbortController();
      const session = begun(t.db, { signal: control.signal });
      await insert(session, 1);
      await session.endStreams(reason);
      const committing = session.commit();
      control.abort(reason);
      await committing;
      const late = begun(t.db, { signal: control.signal });
      await expect(insert(late, 2)).rejects.toBe(reason);
      await expect(late.commit()).rejects.toThrow(RollbackError);
      expect(await ids()).toEqual(['1']);
    });
  });

  describe('savepoints', () => {
    test('need a transaction, and send nothing without a statement', async () => {
      expect(() => t.db.session().savepoint()).toThrow(TransactionRequiredError);
      const statements = t.record();
      const session = begun(t.db);
      await session.savepoint().release();
      await session.savepoint().rollback();
      await session.commit();
      expect(statements).toEqual([]);
    });

    test('nest, in the order of the calls', async () => {
      const session = begun(t.db);
      const calls: Promise<unknown>[] = [insert(session, 1)];
      const outer = session.savepoint();
      calls.push(insert(session, 2));
      const inner = session.savepoint();
      calls.push(insert(session, 3), inner.rollback(), insert(session, 4), outer.release());
      const undone = session.savepoint();
      const kept = session.savepoint();
      calls.push(insert(session, 5), kept.release(), undone.rollback(), session.commit());
      await Promise.all(calls);
      expect(await ids()).toEqual(['1', '2', '4']);
    });

    test('lift the doom of an error since, and of no earlier one', async () => {
      const session = begun(t.db);
      const first = session.savepoint();
      await expect(session.query('SELECT nothing FROM item', [])).rejects.toThrow();
      await first.rollback();
      await insert(session, 1);
      const second = session.savepoint();
      await expect(insert(session, 1)).rejects.toThrow(ConstraintViolationError);
      await session.savepoint().rollback();
      await expect(second.release()).rejects.toThrow(RollbackError);
      await second.rollback();
      await insert(session, 2);
      await session.commit();
      expect(await ids()).toEqual(['1', '2']);
    });

    test('leave the doom where the database has ended the transaction', async () => {
      const session = begun(t.db);
      await insert(session, 1);
      const savepoint = session.savepoint();
      const fatal = t.postgres
        ? 'SELECT pg_terminate_backend(pg_backend_pid())'
        : 'INSERT OR ROLLBACK INTO item VALUES (1)';
      const error = await failureOf(session.execute(fatal, []));
      await savepoint.rollback();
      expect(session.failure).toBe(error);
      await expect(insert(session, 2)).rejects.toThrow(RollbackError);
      await session.rollback();
      expect(await ids()).toEqual([]);
    });

    test('end only the streams and listeners since', async () => {
      await t.run('INSERT INTO item VALUES (1), (2)');
      const session = begun(t.db);
      await insert(session, 3);
      const heard: string[] = [];
      const start = async (name: string) => {
        session.onCompletion((committed) => heard.push(`${name} ${committed}`));
        const stream = session.stream('SELECT id FROM item ORDER BY id', [], { batchSize: 1 });
        await stream.next();
        return stream;
      };
      const before = await start('before');
      const savepoint = session.savepoint();
      const since = await start('since');
      await savepoint.rollback();
      await expect(since.next()).rejects.toThrow(/rolled back/);
      expect(String((await before.next()).value)).toBe('2');
      await session.commit();
      expect(heard).toEqual(['since false', 'before true']);
    });

    test('refuse to pretend when they end out of order', async () => {
      const session = begun(t.db);
      const [outer, inner] = [session.savepoint(), session.savepoint()];
      await insert(session, 1);
      await outer.release();
      await expect(inner.rollback()).rejects.toThrow(IllegalStateError);
      await expect(session.commit()).rejects.toThrow(RollbackError);
    });

    if (!t.postgres)
      test.each(['commit', 'rollback'] as const)('do kept work again, for a later %s', async (end) => {
        t.db.preserveOnRollback = true;
        const session = begun(t.db);
        const savepoint = session.savepoint();
        await insert(session, 1);
        const lost = jest.fn();
        session.keepOnRollback(async (execute) => void (await execute('INSERT INTO item VALUES (2)', [])), lost);
        await savepoint.rollback();
        await session[end]();
        expect([await ids(), lost.mock.calls]).toEqual([['2'], []]);
      });
  });
});
