import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onEachDatabase } from '../support/databases';
import { Project } from '../support/programs';
import { range } from '../support/tasks';

const project = new Project();

beforeAll(() => {
  for (const file of ['take-ids.js', 'time-zone.js'])
    project.write(file, readFileSync(join(__dirname, 'fixtures', file), 'utf8'));
});

onEachDatabase((db) => {
  it('never issues an id twice across processes, whether their transactions commit or not', async () => {
    const generators = ['native', 'table', 'class-table', 'value-table', 'time'].map((alias) => `${alias}(Allocate=3)`);
    const args = ['take-ids.js', JSON.stringify({ properties: db.properties, generators })];
    const results: number[][][] = await Promise.all(range(3).map(() => project.run(args)));
    for (const index of generators.keys()) {
      expect([generators[index], new Set(results.flatMap((issued) => issued[index])).size]).toEqual([
        generators[index],
        60,
      ]);
      expect(await db.count(`thing${index}`)).toBe(30);
    }
  });

  it('reads in one time zone the dates, times and timestamps that were written in another', async () => {
    await db.run(
      'CREATE TABLE moment (id integer PRIMARY KEY, day date NOT NULL, clock time NOT NULL, zoneless timestamp NOT NULL)',
    );
    const run = (TZ: string, id: number) =>
      project.run(['time-zone.js', JSON.stringify({ properties: db.properties, id })], { TZ });
    await run('Pacific/Kiritimati', 1);
    // This hour does not exist on New York's clocks.
    const instant = '2024-03-10T02:30:00.123Z';
    const moment = { day: '2024-03-10', clock: '02:30:00', zoneless: instant, instant };
    expect(await run('America/New_York', 2)).toEqual([
      { id: 1, ...moment },
      { id: 2, ...moment },
    ]);
    expect(await db.rows('SELECT DISTINCT CAST(day AS text), CAST(zoneless AS text) FROM moment')).toEqual([
      ['2024-03-10', '2024-03-10 02:30:00.123'],
    ]);
  });
});
