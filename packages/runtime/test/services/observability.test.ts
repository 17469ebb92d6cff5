import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { onEachDatabase } from '../support/databases';
import { Account, account, logTo } from './accounts';

const exporter = new InMemorySpanExporter();
const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test');
beforeAll(() => context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable()));
afterAll(() => context.disable());

/** Each span's name, after those of its ancestors. */
function paths(): string[] {
  const spans = exporter.getFinishedSpans();
  const pathOf = (id: string | undefined): string[] => {
    const span = spans.find((each) => each.spanContext().spanId === id);
    return span ? [...pathOf(span.parentSpanContext?.spanId), span.name] : [];
  };
  return spans.map((span) => pathOf(span.spanContext().spanId).join(' > '));
}

onEachDatabase((db) => {
  test("statements lie in a flush's span, and that in its transaction's, without any value", async () => {
    const emf = await db.open([Account], { Tracer: tracer });
    exporter.reset();
    await tracer.startActiveSpan('request', (span) =>
      emf.transaction((em) => em.persist(account('secret'))).finally(() => span.end()),
    );
    expect(paths()).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^request > transaction > flush > INSERT/),
        'request > transaction > COMMIT',
      ]),
    );
    const attributes = exporter.getFinishedSpans().map((span) => span.attributes);
    const system = db.postgres ? 'postgresql' : 'sqlite';
    expect(attributes).toContainEqual(
      expect.objectContaining({ 'db.system.name': system, 'perdure.flush.inserts': 1 }),
    );
    expect(JSON.stringify(attributes)).not.toContain('secret');
  });

  test('a failure marks its spans, and a transaction by hand has one too', async () => {
    const emf = await db.open([Account], { Tracer: tracer });
    const em = emf.createEntityManager();
    exporter.reset();
    await em.getTransaction().begin();
    em.persist(account('a'));
    await em.getTransaction().commit();
    await emf.transaction((own) => own.persist(account('a'))).catch(() => undefined);
    const spans = exporter.getFinishedSpans().filter(({ name }) => name === 'transaction');
    expect(
      spans.map(({ attributes }) => attributes['perdure.transaction.outcome'] ?? attributes['error.type']),
    ).toEqual(['commit', 'ConstraintViolationError']);
  });

  test('slow statements are logged and counted, beside the pool, transactions and cache', async () => {
    const lines: string[] = [];
    const emf = await db.open([Account], { ...logTo(lines), SlowStatementThreshold: 0, DataCache: 'true' });
    const before = emf.getStatistics();
    await emf.transaction((em) => em.persist(account('secret')));
    await emf.transaction((em) => em.persist(account('secret'))).catch(() => undefined);
    for (let times = 0; times < 2; times++) await emf.createEntityManager().find(Account, 1);
    const { statements, transactions, pool, cache } = emf.getStatistics();
    expect(transactions).toEqual({
      committed: before.transactions.committed + 1,
      rolledBack: before.transactions.rolledBack + 1,
    });
    expect([statements.failed - before.statements.failed, statements.slow]).toEqual([1, statements.count]);
    expect([pool.inUse, pool.waiting, cache.hits, cache.misses]).toEqual([0, 0, 1, 1]);
    expect(lines).toContainEqual(expect.stringMatching(/INSERT INTO/));
    expect(lines.join()).not.toContain('secret');
  });

  test('the health check reports, and does not reject', async () => {
    const emf = await db.open([Account]);
    expect(await emf.checkHealth()).toMatchObject({ status: 'up', servers: [{ role: 'primary', status: 'up' }] });
    await emf.close();
    expect(await emf.checkHealth({ timeout: 100 })).toMatchObject({ status: 'down' });
  });
});
