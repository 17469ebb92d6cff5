import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { reverse, type ReverseOptions } from 'perdure/tools';
import { onEachDatabase, perdure, reverseOf, write } from './support/projects';

onEachDatabase((db) => {
  const out = () => join(db.folder, 'model');
  const statuses = async (options: Partial<ReverseOptions> = {}) => {
    const { files } = await reverseOf(db, { out: out(), ...options });
    return Object.fromEntries(files.map(({ path, status }) => [basename(path, '.ts'), status]));
  };
  const edit = (file: string, change: (text: string) => string) =>
    write(join(out(), file), change(readFileSync(join(out(), file), 'utf8')));

  test('a second run updates its own files, and keeps those that were edited', async () => {
    for (const name of ['a', 'b', 'c', 'd']) await db.run(`CREATE TABLE ${name} (id int PRIMARY KEY)`);
    expect(await statuses({ dryRun: true })).toMatchObject({ a: 'created' });
    expect(existsSync(out())).toBe(false);
    await statuses();
    edit('a.ts', (text) => text.replaceAll('\n', '\r\n'));
    for (const file of ['b.ts', 'd.ts', 'persistence.json']) edit(file, (text) => `// mine\n${text}`);
    await db.run('ALTER TABLE a ADD x int', 'ALTER TABLE b ADD x int', 'DROP TABLE c', 'DROP TABLE d');

    expect(await statuses()).toEqual({ a: 'updated', b: 'kept', c: 'removed', d: 'stale', index: 'updated' });
    expect(readFileSync(join(out(), 'b.ts'), 'utf8')).toMatch(/^\/\/ mine/);
    const schemas = db.postgres ? ['--schemas', db.schema] : [];
    const command = await perdure('reverse', '--url', db.url, '--out', out(), '--config', out(), ...schemas);
    expect(command).toMatchObject({ code: 4, stderr: expect.stringMatching(/b\.ts is kept/) });

    expect(await statuses({ force: true })).toEqual({ a: 'unchanged', b: 'updated', d: 'stale', index: 'unchanged' });
    expect(readFileSync(join(out(), 'persistence.json'), 'utf8')).toMatch(/^\/\/ mine/);
  });

  test('persistence.json reads DATABASE_URL, and holds no password', async () => {
    await db.run('CREATE TABLE a (id int PRIMARY KEY)');
    const url = db.postgres && !new URL(db.url).password ? db.url.replace('@', ':hunter2@') : db.url;
    const { source } = await reverseOf(db, { url, properties: {} });
    expect(JSON.parse(source('persistence.json')).persistenceUnits[0]).toMatchObject({
      entities: ['./*.ts'],
      properties: { ConnectionURL: db.postgres ? '${DATABASE_URL}' : '${DATABASE_URL:-sqlite:../test.db}' },
    });
  });

  test('imports name their extension in a project of ES modules', async () => {
    await db.run('CREATE TABLE a (id int PRIMARY KEY)');
    write(join(db.folder, 'package.json'), '{ "type": "module" }');
    expect((await reverseOf(db)).source('index.ts')).toBe("export * from './a.js';\n");
  });

  if (!db.postgres) {
    test('a misspelt SQLite file is refused, and not created', async () => {
      const file = join(db.folder, 'typo.db');
      await expect(reverse({ url: `sqlite:${file}`, out: out() })).rejects.toThrow('typo.db does not exist');
      expect(existsSync(file)).toBe(false);
    });
  }
});
