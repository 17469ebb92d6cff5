import { cpSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { TARGETS } from '../support/databases';
import { Project } from '../support/programs';

const { contend } = require('../../../../soak/faults/contention');
const { killMidCommit } = require('../../../../soak/faults/kills');
const { diceOf } = require('../../../../soak/inputs/harness');

const ROOT = resolve(__dirname, '../../../..');
const project = new Project();
let place: object;

beforeAll(() => {
  cpSync(join(ROOT, 'soak'), project.folder, { recursive: true });
  place = { folder: join(project.folder, 'faults'), env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules') } };
});

describe.each(TARGETS)('on %s', (target) => {
  test('a process that is killed in a commit stores all or nothing, and loses no earlier one', async () => {
    const { stored, undone } = await killMidCommit(target, { kills: 1, dice: diceOf(1), place });
    expect(stored + undone).toBe(1);
  }, 120_000);

  // The soak has both SQLite drivers.
  if (target === 'sqlite3' && TARGETS.includes('better-sqlite3')) return;

  test('4 processes keep the total of a bank under both kinds of lock, and get unique ids from every generator', async () => {
    const counts = await contend(target, { transferRounds: 1, idRounds: 1, seed: 1, place });
    expect(counts).toMatchObject({ transfers: 128, ids: 320 });
  }, 120_000);
});
