import { DatabaseError } from '@perdure/config';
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
});
