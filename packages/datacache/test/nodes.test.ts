import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Column, ElementCollection, Embeddable, Entity, Id, ManyToOne } from 'perdure';
import type { RemoteCommitContext } from 'perdure/spi';
import { make, statementsOf, TARGETS, TestDatabase } from '../../runtime/test/support/databases';
import { Project } from '../../runtime/test/support/programs';
import { TestRedis } from './redis-server';
import { BOTH, jarsOn, labelOf, openPantry, PANTRY, relabel, Shelf, until } from './support';

const POSTGRES = TARGETS.includes('postgres');
const db = new TestDatabase(POSTGRES ? 'postgres' : TARGETS[0]);
const redis = new TestRedis();

const SET_UPS: Record<string, () => Record<string, string>> = {
  ...(POSTGRES && { 'the postgres provider': () => ({ ...BOTH, RemoteCommitProvider: 'postgres' }) }),
  ...(TestRedis.available && {
    'the redis provider': () => ({ ...BOTH, RemoteCommitProvider: `redis(URL='${redis.url}', CommandTimeout=10000)` }),
    'a cache in Redis': () => ({ ...BOTH, DataCache: `redis(URL='${redis.url}', CommandTimeout=10000)` }),
  }),
};

it("does not use the cache while a provider of the user's is down, and starts empty afterwards", async () => {
  let node!: RemoteCommitContext;
  const provider = { configure: (_: object, context: RemoteCommitContext) => (node = context).up(), broadcast() {} };
  const emf = await openPantry(db, { ...BOTH, RemoteCommitProvider: provider });
  const sent = async () => (await statementsOf(emf, () => labelOf(emf))).length;
  expect([await sent(), await sent()]).toEqual([1, 0]);
  node.down();
  expect([await sent(), await sent()]).toEqual([1, 1]);
  node.up();
  expect([await sent(), await sent()]).toEqual([1, 0]);
});

for (const [name, setUp] of Object.entries(SET_UPS)) {
  it(`keeps units on different schemas apart with ${name}`, async () => {
    if (db.postgres) await db.run(`CREATE SCHEMA ${db.schema}_other`);
    const elsewhere = { ...setUp(), Schema: `${db.schema}_other` };
    const [one, other] = [await openPantry(db, setUp()), await openPantry(db, elsewhere)];
    await jarsOn(one, 1);
    await relabel(other, 'new');
    expect(await labelOf(other)).toBe('new');
    expect(await one.getCache().contains(Shelf, 1)).toBe(true);
    const sent = await statementsOf(one, async () => {
      expect([await labelOf(one), await jarsOn(one, 1)]).toEqual(['old', [1, 2]]);
    });
    expect(sent).toEqual([]);
  });
}

if (TestRedis.available) {
  it('gives every kind of state back from Redis as the database gave it', async () => {
    @Embeddable()
    class Spot {
      @Column({ type: 'int' }) row = 2;
      @ManyToOne(() => Shelf) shelf!: Shelf;
    }
    @Entity()
    class Sample {
      @Id({ type: 'bigint' }) id = 2n ** 60n;
      @Column({ type: 'timestamp' }) taken = new Date(1234567);
      @Column({ type: 'binary' }) bytes = Buffer.from([0, 255]);
      @Column({ type: 'decimal', precision: 8, scale: 2 }) price = '1.50';
      @Column({ type: 'json' }) notes: unknown = { list: ['u', ['n', null]], 'a b': {} };
      @ElementCollection(() => Spot) spots = [new Spot()];
    }
    const emf = await db.open([...PANTRY, Sample], SET_UPS['a cache in Redis']());
    await emf.transaction((em) => (em.persist(new Sample()).spots[0].shelf = em.persist(make(Shelf, { id: 1 }))));
    const read = () => emf.createEntityManager().find(Sample, 2n ** 60n, { fetch: ['spots.shelf.jars'] });
    const stored = await read();
    expect(stored).toMatchObject({ ...new Sample(), spots: [{ row: 2, shelf: { id: 1, jars: [] } }] });
    expect(await statementsOf(emf, async () => expect(await read()).toEqual(stored))).toEqual([]);
  });
}

if (TestRedis.restartable) {
  it('serves nothing stale from a Redis that is too full to take an invalidation', async () => {
    const properties = { ...SET_UPS['a cache in Redis'](), Log: 'none' };
    const reader = await openPantry(db, properties);
    const writer = await db.open(PANTRY, properties);
    await labelOf(reader);
    expect(await reader.getCache().contains(Shelf, 1)).toBe(true);
    await redis.send('CONFIG', 'SET', 'maxmemory', '1');
    await relabel(writer, 'new');
    await redis.send('CONFIG', 'SET', 'maxmemory', '0');
    expect(await labelOf(reader)).toBe('new');
  });
}

describe('three processes', () => {
  const project = new Project();
  let nodes: ChildProcess[];

  async function ask(node: ChildProcess, ...request: unknown[]): Promise<{ result: string; statements: number }> {
    node.send(request);
    const [answer] = await once(node, 'message');
    if (answer.error) throw new Error(answer.error);
    return answer;
  }
  const readAll = (id = 'a') => Promise.all(nodes.map((node) => ask(node, 'read', id)));
  const valuesOf = async (id?: string) => (await readAll(id)).map(({ result }) => result);
  const everywhere = (value: number) => nodes.map(() => `${value},${value}`);

  /** Every node gives the value, and gives it from its cache. */
  async function converge(value: number, id?: string): Promise<void> {
    await until(async () =>
      (await readAll(id)).every((each) => each.result === `${value},${value}` && !each.statements),
    );
    expect(await valuesOf(id)).toEqual(everywhere(value));
  }

  async function open(properties: Record<string, string>): Promise<void> {
    for (const node of nodes) await ask(node, 'open', { ...db.properties, Log: 'none', ...properties });
    await ask(nodes[0], 'write', ['a'], 1);
    await converge(1);
  }

  beforeAll(() => {
    project.write('node.js', readFileSync(join(__dirname, 'fixtures/node.js'), 'utf8'));
    const env = { ...process.env, NODE_PATH: join(__dirname, '../../../node_modules') };
    nodes = [1, 2, 3].map(() => fork(join(project.folder, 'node.js'), { env, execArgv: [] }));
  });
  afterEach(() => Promise.all(nodes.map((node) => ask(node, 'close'))));
  afterAll(() => nodes.forEach((node) => node.kill()));

  for (const [name, setUp] of Object.entries(SET_UPS)) {
    it(`converge with ${name}, also after a commit that is too large for one message`, async () => {
      await open(setUp());
      for (const [at, node] of nodes.entries()) {
        await ask(node, 'write', ['a'], at + 2);
        if (name === 'a cache in Redis') expect(await valuesOf()).toEqual(everywhere(at + 2));
        await converge(at + 2);
      }
      const many = Array.from({ length: 200 }, (_, at) => `${at}`.padStart(60, 'é'));
      for (const value of [5, 6]) {
        await ask(nodes[1], 'write', many, value);
        await until(async () => (await valuesOf(many[199]).catch(() => [])).join() === everywhere(value).join());
        await converge(value, many[199]);
      }
    });

    if (name === 'the postgres provider') {
      it('converge after their LISTEN connections are cut', async () => {
        await open({ ...setUp(), RemoteCommitProvider: `postgres(URL='${db.url}&application_name=${db.schema}')` });
        const cut = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = '${db.schema}'`;
        // No notification tells of this write, so only the lost connection can make the nodes see it.
        await db.run('UPDATE setting SET value = 2');
        expect(await db.column(cut)).toEqual([1, 1, 1]);
        await converge(2);
        await ask(nodes[2], 'write', ['a'], 3);
        await converge(3);
      });
    } else if (TestRedis.restartable) {
      it(`converge with ${name} after Redis comes back with older data`, async () => {
        await open(setUp());
        await redis.send('SAVE');
        await redis.stop();
        await until(async () => (await readAll()).every(({ statements }) => statements === 2));
        await ask(nodes[1], 'write', ['a'], 2);
        expect(await valuesOf()).toEqual(everywhere(2));
        await redis.start();
        await until(async () => {
          const answers = await readAll();
          expect(answers.map(({ result }) => result)).toEqual(everywhere(2));
          return answers.every(({ statements }) => statements === 0);
        });
        await ask(nodes[2], 'write', ['a'], 3);
        await converge(3);
      });
    }
  }
});
