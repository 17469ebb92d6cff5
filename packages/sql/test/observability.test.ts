import { context, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { createLogFactory, PluginRegistry } from '@perdure/config';
import { begun, failureOf, onEachTarget } from './support';

beforeAll(() => context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable()));
afterAll(() => context.disable());

onEachTarget((t) => {
  beforeEach(() => t.run('CREATE TABLE item (id int PRIMARY KEY, name text)'));

  test('statistics count connections, statements and transactions', async () => {
    const db = await t.open({ pool: 'Max=3' });
    const before = db.statistics().statements.count;
    const session = begun(db);
    await session.execute('INSERT INTO item (id) VALUES (1)', []);
    expect(db.statistics().pool).toEqual({ size: 1, idle: 0, inUse: 1, waiting: 0, max: t.postgres ? 3 : 4 });
    await session.commit();
    session.begin();
    await failureOf(session.execute('INSERT INTO item (id) VALUES (1)', []));
    await failureOf(session.commit());
    expect(db.statistics()).toMatchObject({
      pool: { size: 1, idle: 1, inUse: 0 },
      replicas: [],
      statements: { count: before + 6, failed: 1, slow: 0, totalMs: undefined },
      transactions: { committed: 1, rolledBack: 1 },
    });
  });

  test('health tells a full pool and a closed database from a sound one', async () => {
    const db = await t.open({ pool: 'Max=1' });
    expect(await db.health({ timeout: 20_000 })).toMatchObject({ status: 'up', servers: [{ role: 'primary' }] });
    if (t.postgres) {
      await begun(db).query('SELECT 1', []);
      void failureOf(db.session().query('SELECT 1', []));
      expect(await db.health({ timeout: 20_000 })).toMatchObject({ status: 'degraded' });
    }
    await db.close();
    expect(await db.health()).toMatchObject({
      status: 'down',
      servers: [{ problem: expect.stringMatching(/closed/) }],
    });
  });

  test("spans follow the conventions, hold no values, and have their caller's span as parent", async () => {
    const exporter = new InMemorySpanExporter();
    const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test');
    const session = (await t.open({ tracer })).session();
    const insert = `INSERT INTO "item" VALUES (1, 'secret') -- secret`;
    const texts = [insert, insert, 'WITH x AS (SELECT 2.5) SELECT name FROM item'];
    const parents: string[] = [];
    await Promise.all(
      texts.map((text) =>
        tracer.startActiveSpan('request', (span) => {
          parents.push(span.spanContext().spanId);
          return failureOf(session.execute(text, []));
        }),
      ),
    );
    const spans = exporter.getFinishedSpans();
    expect(spans.map((span) => [span.name, span.kind, span.parentSpanContext?.spanId])).toEqual(
      ['INSERT item', 'INSERT item', 'SELECT item'].map((name, i) => [name, SpanKind.CLIENT, parents[i]]),
    );
    const url = new URL(t.url);
    expect(spans[0].attributes).toEqual({
      'db.system.name': t.postgres ? 'postgresql' : 'sqlite',
      'db.namespace': t.postgres ? url.pathname.slice(1) : 'test.db',
      'db.query.text': 'INSERT INTO "item" VALUES (?, ?)',
      'db.query.summary': 'INSERT item',
      'db.operation.name': 'INSERT',
      ...(t.postgres && { 'server.address': url.hostname, 'server.port': Number(url.port || 5432) }),
    });
    expect(spans[1].status).toEqual({ code: SpanStatusCode.ERROR });
    expect(spans[1].attributes).toMatchObject({
      'error.type': 'ConstraintViolationError',
      'db.response.status_code': expect.stringMatching(t.postgres ? /^23505$/ : /^SQLITE_CONSTRAINT/),
    });
  });

  test.each([false, true])('slow statements are logged, with values only if asked: %s', async (print) => {
    const warn = jest.fn();
    const logger = { trace() {}, debug() {}, info() {}, warn, error() {}, fatal() {}, child: () => logger };
    const log = await createLogFactory(`PrintParameters=${print}`, new PluginRegistry('.'), logger);
    const db = await t.open({ log, slowStatementThreshold: 0 });
    warn.mockClear();
    await db.session().query(`SELECT 'inline' FROM item WHERE name = ${t.postgres ? '$1' : '?'}`, ['bound']);
    const logged = JSON.stringify(warn.mock.calls);
    expect(logged).toMatch(/Slow statement \(\d+ ms\): SELECT .* FROM item/);
    expect([logged.includes('inline'), logged.includes('bound')]).toEqual([print, print]);
    const { count, slow, totalMs } = db.statistics().statements;
    expect([slow, totalMs! > 0]).toEqual([count, true]);
  });
});
