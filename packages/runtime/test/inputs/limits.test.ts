import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from '../support/programs';

const { answers, runChecks } = require('../../../../soak/inputs/limit-checks');
const { DATABASES, withShop } = require('../../../../soak/inputs/shop');

test.each(DATABASES as string[])('wide and deep input within the limits gets its answer, on %s', async (database) => {
  // Wider than the 1,000 levels of an expression that SQLite takes.
  const checks = answers(database === 'sqlite' ? 1010 : 50);
  expect(await withShop(database, (emf: unknown) => runChecks(emf, checks))).toEqual({
    count: checks.length,
    findings: [],
  });
});

test("a query with more aggregates than SQLite takes is refused as past the database's limit", async () => {
  // An aggregate of no field is written out at each use, and sorting a decimal uses it often.
  const jpql = 'select b.title from Book b group by b.title order by max(case 3 when 1 then 2.5 else null end)';
  const run = withShop('sqlite', (emf: any) => emf.createEntityManager().createQuery(jpql).getResultList());
  await expect(run).rejects.toThrow("past the database's own limit");
});

describe('in a process with a 256 MB heap', () => {
  const project = new Project();

  test('input past a limit is refused by name, and distinct queries fill no cache without end', async () => {
    cpSync(join(__dirname, '../../../../soak/inputs'), join(project.folder, 'inputs'), { recursive: true });
    project.write(
      'main.js',
      `const { caches, refusals, runChecks } = require('./inputs/limit-checks');
      const run = (emf) => runChecks(emf, [...refusals(), ...caches(24, 200_000)]);
      require('./inputs/shop')
        .withShop('sqlite', run, { DataCache: 'true', QueryCache: 'true' })
        .then((result) => console.log(JSON.stringify(result)));`,
    );
    const { count, findings } = await project.run(['--max-old-space-size=256', '--expose-gc', 'main.js']);
    expect(findings).toEqual([]);
    expect(count).toBeGreaterThan(40);
  }, 120_000);
});
