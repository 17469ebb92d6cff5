import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BadRequestException, type INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ConfigurationError, IllegalStateError } from 'perdure';
import {
  getEntityManagerFactoryToken,
  getEntityManagerToken,
  PerdureModule,
  type PerdureOptions,
} from 'perdure/nestjs';
import ts from 'typescript';
import { onEachDatabase } from '../../runtime/test/support/databases';

const fixture: Record<string, any> = {};
const { outputText } = ts.transpileModule(readFileSync(join(__dirname, 'fixtures/notes.ts'), 'utf8'), {
  compilerOptions: {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  },
});
new Function('exports', 'require', outputText)(fixture, require);
const { Audit, AuditModule, FarewellModule, Memo, Note, Notes, NotesController, NotesModule } = fixture;

let app: INestApplication | undefined;
let base: string;

async function start(imports: any[], options: object = {}, prepare?: (app: INestApplication) => void) {
  const root = { module: class Root {}, imports };
  app = await NestFactory.create(root, { logger: false, abortOnError: false, ...options });
  prepare?.(app);
  await app.listen(0, '127.0.0.1');
  base = await app.getUrl();
  return app;
}

async function stop() {
  const closing = app?.close();
  app = undefined;
  await closing;
}

async function call(path: string, body?: unknown, headers = {}): Promise<[status: number, body: any]> {
  const response = await fetch(base + path, {
    headers: { 'content-type': 'application/json', connection: 'close', ...headers },
    ...(body !== undefined && { method: 'POST', body: JSON.stringify(body) }),
  });
  const text = await response.text();
  return [response.status, text && JSON.parse(text)];
}

/** Holds requests in their handlers. Once `count` have arrived, gives the function that lets them go. */
function hold(count = 1): Promise<() => void> {
  const held: (() => void)[] = [];
  return new Promise((arrived) => {
    app!.get(Notes).pause = () =>
      new Promise<void>((go) => {
        if (held.push(go) === count) arrived(() => held.forEach((each) => each()));
      });
  });
}

onEachDatabase((db) => {
  const perdure = (options?: PerdureOptions) =>
    PerdureModule.forRoot({ unit: { entities: [Note, Memo] }, properties: db.properties, ...options });
  const texts = () => db.column('SELECT text FROM note ORDER BY id');
  const addMemos = () => db.run("INSERT INTO memo (title, team) VALUES ('a', 'red'), ('b', 'red'), ('c', 'blue')");
  afterEach(stop);

  test('@Transactional() commits and rolls back on a provider, and on a controller in either order', async () => {
    await start([perdure(), NotesModule]);
    expect(await call('/guarded/1')).toMatchObject([403, {}]);
    expect(await call('/provider', ['kept', ''])).toMatchObject([400, { message: 'empty' }]);
    for (const order of ['above', 'below']) {
      expect(await call(`/${order}`, ['lost', ''])).toMatchObject([400, { message: 'empty' }]);
      expect(await call(`/${order}`, [order])).toEqual([202, '']);
    }
    expect(await texts()).toEqual(['kept', 'above', 'below']);
    expect(await call('/guarded/1')).toEqual([200, { id: 1, text: 'kept' }]);
    expect(await call('/guarded/one')).toMatchObject([400, {}]);
  });

  test('each request has a manager of its own, and outside one there is none', async () => {
    const app = await start([perdure(), NotesModule], {}, (app) => app.setGlobalPrefix('api'));
    await app.get(Notes).add('shared');
    const arrived = hold(2);
    const responses = Promise.all([call('/api/twice'), call('/api/twice')]);
    (await arrived)();
    expect(await responses).toEqual([
      [200, true],
      [200, true],
    ]);
    expect(new Set(app.get(NotesController).seen).size).toBe(2);
    expect(app.get(Notes).emf).toBe(app.get(getEntityManagerFactoryToken()));
    await expect(app.get(getEntityManagerToken()).find(Note, 1)).rejects.toThrow(IllegalStateError);
  });

  test('requestContext gives the tenant and filters, and can refuse a request', async () => {
    const requestContext: PerdureOptions['requestContext'] = async ({ headers: { team, title } }) => {
      if (!team) throw new BadRequestException('no team');
      return { tenant: String(team), filters: { titled: title ? { title } : false } };
    };
    await start([perdure({ requestContext }), NotesModule]);
    await addMemos();
    const headers = [{ team: 'red' }, { team: 'blue' }, { team: 'red', title: 'b' }, {}];
    expect(await Promise.all(headers.map((each) => call('/memos', undefined, each)))).toMatchObject([
      [200, ['a', 'b']],
      [200, ['c']],
      [200, ['b']],
      [400, { message: 'no team' }],
    ]);
  });

  test('handlerContext sees what a guard found, and keeps the filters of the request', async () => {
    const module = perdure({
      requestContext: () => ({ filters: { titled: { title: 'a' } } }),
      handlerContext: (context) => ({ tenant: context.switchToHttp().getRequest().user?.text }),
    });
    await (await start([module, NotesModule])).get(Notes).add('red');
    await addMemos();
    expect(await call('/my-memos')).toEqual([200, ['a']]);
    expect(await call('/memos')).toMatchObject([500, {}]);
  });

  test('a second unit comes from persistence.json, through an injected setting', async () => {
    const ConfigFile = join(db.folder, 'persistence.json');
    writeFileSync(join(db.folder, 'audit.js'), 'exports.Audit = globalThis.auditEntity;');
    Object.assign(globalThis, { auditEntity: Audit });
    const audit = { name: 'audit', entities: ['./audit.js'], properties: db.properties };
    writeFileSync(ConfigFile, JSON.stringify({ persistenceUnits: [{ name: 'other' }, audit] }));
    const settings = { module: class {}, providers: [{ provide: 'file', useValue: ConfigFile }], exports: ['file'] };
    const second = PerdureModule.forRootAsync({
      name: 'audit',
      imports: [settings],
      inject: ['file'],
      useFactory: async (file: string) => ({ properties: { ConfigFile: file } }),
    });
    const app = await start([perdure(), second, NotesModule, AuditModule]);
    const factories = [undefined, 'audit'].map((name) => app.get(getEntityManagerFactoryToken(name)));
    await call('/audits', {});
    await call('/above', ['note']);
    expect([await call('/audits'), await db.count('audit'), await texts()]).toEqual([[200, 1], 1, ['note']]);
    await stop();
    expect(factories.map((factory) => factory.isOpen())).toEqual([false, false]);
  });

  test("a shutdown lets requests and other modules' hooks finish", async () => {
    await start([FarewellModule, perdure(), NotesModule]);
    const arrived = hold();
    const response = call('/above', ['late']);
    const release = await arrived;
    const stopped = stop();
    setTimeout(release, 20);
    expect(await response).toEqual([202, '']);
    await stopped;
    expect(await texts()).toEqual(['late', 'farewell']);
  });

  test.each([
    ['waits for a handler whose connection is gone', undefined, ['late']],
    ['gives up on a handler after shutdownTimeout', 1, []],
  ])('a shutdown %s', async (_, shutdownTimeout, stored) => {
    await start([perdure({ shutdownTimeout }), NotesModule], { forceCloseConnections: true });
    const arrived = hold();
    const cut = call('/provider', ['late']).catch(() => 'cut');
    const release = await arrived;
    const stopped = stop();
    expect(await cut).toBe('cut');
    if (shutdownTimeout === undefined) setTimeout(release, 20);
    await stopped;
    expect(await texts()).toEqual(stored);
  });

  test('an application without a server can use the unit', async () => {
    const root = { module: class Root {}, imports: [perdure(), NotesModule] };
    const context = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
    await context.get(Notes).add('job');
    await context.close();
    expect([await texts(), context.get(Notes).emf.isOpen()]).toEqual([['job'], false]);
  });
});

test('wrong options are refused', async () => {
  expect(() => PerdureModule.forRoot({ entities: [] } as any)).toThrow(/"entities". It belongs in "unit"/);
  expect(() => PerdureModule.forRoot({ propertes: {} } as any)).toThrow(/"propertes".*properties/);
  expect(() => PerdureModule.forRoot({ shutdownTimeout: -1 })).toThrow(ConfigurationError);
  expect(() => PerdureModule.forRoot({ name: '' })).toThrow(ConfigurationError);
  expect(() => PerdureModule.forRootAsync({} as any)).toThrow(/needs "useFactory"/);
  const nameInside = PerdureModule.forRootAsync({ useFactory: () => ({ name: 'late' }) as any });
  await expect(start([nameInside])).rejects.toThrow(/useFactory.*no option "name"/);
});

test('two units of one name are refused', async () => {
  const twin = () => PerdureModule.forRoot({ name: 'twin', unit: { entities: [] } });
  await expect(start([twin(), twin()])).rejects.toThrow(/imported twice with the name "twin"/);
});
