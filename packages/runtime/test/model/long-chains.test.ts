import { onEachDatabase } from '../support/databases';

const { chain, CLASSES } = require('../../../../soak/scale/workloads');

// The stack holds about 11,000 of the smallest calls, and a recursive cascade would take several for each link.
onEachDatabase((db) => {
  test('cascades, a fetch and the order of a flush follow a chain of 4,000, loaded or not', async () => {
    const steps: string[] = [];
    const database = { emf: await db.open(CLASSES), rows: (sql: string) => db.rows(sql) };
    await chain(database, 4000, (name: string, work: () => unknown) => (steps.push(name), work()));
    expect([steps.length, await db.count('link')]).toEqual([7, 0]);
  }, 120_000);
});
