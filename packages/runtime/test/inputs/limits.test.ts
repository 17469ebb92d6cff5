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

test.each(DATABASES as string[])('an aggregate of no field is not repeated past any limit, on %s', async (database) => {
  const highest = 'max(case 3 when 3 then 2.5 else null end)';
  const answers = await withShop(database, async (emf: any) => {
    const ask = (jpql: string) => emf.createEntityManager().createQuery(jpql);
    return [
      await ask(`select b.title from Book b group by b.title order by ${highest}, b.title desc`).getResultList(),
      await ask(`select (${highest} * ${highest} / 2 + 1) / 3 from Book b`).getResultList(),
      await ask(`select (select ${highest} from a.books b) as n from Author a order by n`).getResultList(),
      await ask(`select ${highest} from Book b where b.id = 0`).getResultList(),
      await ask('select sum(:p + 0.5), min(0.125) from Book b').setParameter('p', '0.125').getResultList(),
    ];
  });
  expect(answers).toEqual([['t3', 't2', 't1'], ['1.375'], ['2.5'], [null], [['1.875', '0.125']]]);
});

describe('in a process with a 256 MB heap', () => {
  const project = new Project();

  test('input past a limit is refused by name, and distinct queries fill no cache without end', async () => {
    cpSync(join(__dirname, '../../../../soak/inputs'), join(project.folder, 'inputs'), { recursive: true });
    project.write(
      'main.js',
      `const { caches, pairs, refusals, runChecks } = require('./inputs/limit-checks');
      const smallPlans = caches(1100, 0).filter(([name]) => name === 'fetch plans');
      const run = (emf) => runChecks(emf, [...refusals(), ...caches(24, 200_000), ...smallPlans, pairs()]);
      require('./inputs/shop')
        .withShop('sqlite', run, { DataCache: 'true', QueryCache: 'true' })
        .then((result) => console.log(JSON.stringify(result)));`,
    );
    const { count, findings } = await project.run(['--max-old-space-size=256', '--expose-gc', 'main.js']);
    expect(findings).toEqual([]);
    expect(count).toBeGreaterThan(40);
  }, 120_000);
});
