import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { ConnectionError, createLogFactory, PluginRegistry, QueryTimeoutError } from '@perdure/config';
import type { Database, DatabaseSettings } from '@perdure/sql';
import type { Client } from 'pg';
import { describeWith, type PostgresServer, startPostgres } from './servers';
import { begun, failureOf, open } from './support';

describeWith('postgres', 'openssl')('a server that demands TLS', () => {
  let folder: string;
  let server: PostgresServer;
  const opened: Database[] = [];
  const path = (name: string) => join(folder, name);
  const file = (name: string) => readFileSync(path(name), 'utf8');
  const verified = () => `?sslmode=verify-full&sslrootcert=${encodeURIComponent(path('ca.crt'))}`;
  const urlOf = (user: string) => `postgres://${user}@127.0.0.1:${server.port}/postgres`;
  const connect = async (settings: Partial<DatabaseSettings>) => opened[opened.push(await open(settings)) - 1];
  const whoAmI = async (settings: Partial<DatabaseSettings>) =>
    String(
      await (
        await connect(settings)
      )
        .session()
        .query('SELECT user, ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()', []),
    );

  function certify(name: string, ...extras: string[]): void {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', `${name}.key`];
    const args = ['req', '-x509', ...key, '-subj', `/CN=${name}`, '-days', '2', '-out', `${name}.crt`, ...extras];
    execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
  }

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'perdure-tls-'));
    certify('ca');
    certify('server', '-CA', 'ca.crt', '-CAkey', 'ca.key', '-addext', 'subjectAltName=IP:127.0.0.1');
    certify('holder', '-CA', 'ca.crt', '-CAkey', 'ca.key');
    server = await startPostgres({
      settings: ['ssl=on', "ssl_ca_file='ca.crt'"],
      files: {
        ...Object.fromEntries(['ca.crt', 'server.crt', 'server.key'].map((name) => [name, file(name)])),
        'pg_hba.conf': 'hostssl all holder 127.0.0.1/32 cert\nhostssl all all 127.0.0.1/32 scram-sha-256\n',
      },
    });
    const admin = await connect({ url: server.url + verified() });
    await admin.session().execute("CREATE USER holder; CREATE USER app PASSWORD 'hunter0'", []);
  }, 90_000);
  afterEach(() => Promise.all(opened.splice(0).map((db) => db.close())));
  afterAll(() => {
    server?.stop();
    rmSync(folder, { recursive: true });
  });

  test('certificates may come from the URL, from ConnectionProperties, or from both', async () => {
    const ca = file('ca.crt');
    const identity = { cert: file('holder.crt'), key: file('holder.key') };
    expect([
      await whoAmI({ url: server.url + verified() }),
      await whoAmI({ url: `${server.url}?sslmode=no-verify` }),
      await whoAmI({ url: server.url, connectionProperties: { ssl: { ca } } }),
      await whoAmI({ url: `${server.url}?sslmode=verify-full`, connectionProperties: { ssl: { ca } } }),
      await whoAmI({ url: urlOf('holder') + verified(), connectionProperties: { ssl: identity } }),
      await whoAmI({
        url: `${urlOf('holder')}?sslcert=${path('holder.crt')}&sslkey=${path('holder.key')}`,
        connectionProperties: { ssl: { ca } },
      }),
    ]).toEqual([...Array<string>(4).fill('postgres,t'), 'holder,t', 'holder,t']);
  });

  test('an unknown authority, a wrong name and no TLS are refused', async () => {
    await expect(connect({ url: server.url, connectionProperties: 'ssl=true' })).rejects.toThrow(/certificate/);
    await expect(connect({ url: server.url.replace('127.0.0.1', 'localhost') + verified() })).rejects.toThrow(/Host/);
    await expect(connect({ url: `${server.url}?ssl=false` })).rejects.toThrow(/no encryption/);
  });

  test('a statement is cancelled without losing its connection', async () => {
    const session = (
      await connect({ url: server.url, connectionProperties: { ssl: { ca: file('ca.crt') } } })
    ).session();
    const before = await session.query('SELECT pg_backend_pid()', []);
    await expect(session.query('SELECT pg_sleep(20)', [], undefined, { timeout: 50 })).rejects.toThrow(
      QueryTimeoutError,
    );
    expect(await session.query('SELECT pg_backend_pid()', [])).toEqual(before);
  });

  test('every new connection asks for the password, which no error or log shows', async () => {
    const admin = (await connect({ url: server.url + verified() })).session();
    let round = 0;
    const rotate = () => admin.execute(`ALTER USER app PASSWORD 'hunter${++round}'`, []);
    let password = async () => `hunter${round}`;
    const lines: unknown[] = [];
    const write = (...line: unknown[]) => void lines.push(line);
    const logger = { debug: write, info: write, warn: write, error: write };
    const log = await createLogFactory('DefaultLevel=TRACE', new PluginRegistry('.'), logger);
    const db = await connect({ url: urlOf('app:outdated') + verified(), password: () => password(), log });
    for (const needsConnection of [
      () => Promise.all([1, 2].map(() => begun(db).query('SELECT 1', []))),
      () => db.autonomous((own) => own.query('SELECT 1', [])),
      async () => ((await db.openListener()) as Client).end(),
      async () => ((await db.openListener(urlOf('app') + verified())) as Client).end(),
    ]) {
      await rotate();
      await needsConnection();
    }
    const errors = [];
    for (password of [async () => 'hunter-wrong', () => Promise.reject(new Error('vault sealed'))])
      errors.push(await failureOf(db.session().query('SELECT 1', [])));
    expect(errors).toEqual([expect.any(ConnectionError), expect.any(ConnectionError)]);
    expect(String(errors)).toMatch(/authentication failed.*vault sealed/);
    expect(inspect([errors, lines, await db.health()], { depth: 9 })).not.toMatch(/hunter|outdated/);
  });
});
