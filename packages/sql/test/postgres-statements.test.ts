import { DatabaseError, SerializationFailureError } from '@perdure/config';
import { begun, failureOf, Fixture, TARGETS } from './support';

(TARGETS.includes('postgres') ? describe : describe.skip)('statements on PostgreSQL', () => {
  const t = new Fixture('postgres');
  beforeEach(() => t.run('CREATE TABLE item (id int)'));

  test.each([
    ['item', /COPY FROM STDIN is not supported/],
    ['items', /cannot copy to view/],
  ])('COPY %s FROM STDIN fails, and leaves its connection usable', async (target, message) => {
    await t.run('CREATE VIEW items AS SELECT * FROM item');
    const db = await t.open({ pool: 'Max=1' });
    const processId = () => db.session().query('SELECT pg_backend_pid()', []);
    const before = await processId();
    const copy = `COPY ${target} FROM STDIN`;
    for (const described of [false, true]) {
      for (const session of [db.session(), begun(db)]) {
        const failure = await failureOf(described ? session.describe(copy, [], true) : session.execute(copy, []));
        expect(failure).toBeInstanceOf(DatabaseError);
        expect(String(failure)).toMatch(message);
        await session.rollback();
        expect(await processId()).toEqual(before);
      }
    }
  });

  test.each(['DISCARD ALL', 'DEALLOCATE ALL'])('a transaction that %s trips up can be retried', async (reset) => {
    const db = await t.open({ pool: 'Max=1' });
    const read = 'SELECT id FROM item';
    const work = () =>
      db.session().atomically(async (execute) => {
        await execute('INSERT INTO item VALUES (1)', []);
        await execute(read, [], true);
      });
    await db.session().query(read, []);
    await db.session().execute(reset, []);
    const failure = await failureOf(work());
    expect(failure).toBeInstanceOf(SerializationFailureError);
    expect(String(failure)).toContain(reset);
    await work();
    expect(await t.rows(read)).toEqual(['1']);
    await expect(db.session().execute('EXECUTE missing', [])).rejects.toThrow(DatabaseError);
  });
});
