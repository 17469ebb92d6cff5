import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { LockTimeoutError } from '@perdure/config';
import {
  DataLossError,
  type GenerateOptions,
  generateMigration,
  migrateDown,
  migrateUp,
  migrationStatus,
  reflectSchema,
} from '@perdure/schema';
import type { SchemaGroup } from '@perdure/sql';
import { ID, modelOf, onEachTarget, ownSchema, pending } from './support';

onEachTarget((t) => {
  const at = (): { directory: string } => ({ directory: join(t.folder, 'migrations') });
  const states = async (): Promise<string[]> =>
    (await migrationStatus(t.db, at())).map(({ name, state }) => `${name} ${state}`);

  function write(name: string, up: string, rest = ''): void {
    mkdirSync(at().directory, { recursive: true });
    writeFileSync(
      join(at().directory, name),
      `exports.up = async (knex) => { ${up} }; exports.down = async () => {}; ${rest}`,
    );
  }
  const logs = (name: string): void => write(`${name}.js`, `await knex('log').insert({ name: '${name}' });`);

  async function migrate(group: SchemaGroup, options: Partial<GenerateOptions> = {}): Promise<string> {
    const { file } = await generateMigration(t.db, group, { ...at(), name: 'next step', ...options });
    expect(await migrateUp(t.db, at())).toEqual([basename(file!)]);
    expect(await generateMigration(t.db, group, { ...at(), name: 'again' })).toEqual({
      changes: [],
      warnings: [],
      script: '',
    });
    return readFileSync(file!, 'utf8');
  }

  const first = (): SchemaGroup =>
    modelOf(t, {
      author: { id: ID, name: { type: 'string', length: 9, unique: true } },
      book: { id: ID, author: { type: 'long', to: 'author', onDelete: 'CASCADE', index: true } },
    });
  const second = (): SchemaGroup =>
    modelOf(t, {
      writer: { id: ID, pen_name: { type: 'string', length: 40, unique: true }, born: { type: 'int' } },
      book: { id: ID, author: { type: 'long', to: 'writer', onDelete: 'CASCADE', index: true } },
    });
  const RENAMES = { renames: { author: 'writer', 'author.name': 'pen_name' } };

  test('generated files go up and down with renames, and keep the rows', async () => {
    expect(await migrate(first())).toMatch(/^\/\/ Create table author\n\/\/ Create table book\n\nexports.up = /);
    await t.run("INSERT INTO author (name) VALUES ('Ursula')", 'INSERT INTO book (author) VALUES (1)');
    expect(await migrate(second(), RENAMES)).toContain(
      '// Rename column author.name to pen_name\n// Rename table author to writer',
    );
    expect(await t.rows('SELECT pen_name FROM book JOIN writer ON writer.id = book.author')).toEqual(['Ursula']);
    const status = await migrationStatus(t.db, at());
    expect(status).toMatchObject(
      [0, 1].map(() => ({ name: expect.stringMatching(/^\d{14}_next_step\.cjs$/), state: 'applied' })),
    );
    expect(Math.abs(status[0].appliedAt!.getTime() - Date.now())).toBeLessThan(3_600_000);

    expect(await migrateDown(t.db, at())).toEqual([status[1].name]);
    expect(await pending(t, first())).toEqual([]);
    expect(await t.rows('SELECT name FROM book JOIN author ON author.id = book.author')).toEqual(['Ursula']);
    await expect(generateMigration(t.db, second(), { ...at(), name: 'x' })).rejects.toThrow(status[1].name);
  });

  test('going down needs consent only when there is data to lose', async () => {
    await migrate(first());
    await migrate(second(), RENAMES);
    await t.run("INSERT INTO writer (pen_name) VALUES ('Ursula')");
    await expect(migrateDown(t.db, { ...at(), steps: 2 })).rejects.toMatchObject({
      losses: [expect.stringMatching(/^Drop table author/)],
    });
    await t.run('UPDATE writer SET born = 1929');
    await expect(migrateDown(t.db, at())).rejects.toThrow(DataLossError);
    expect(await migrateDown(t.db, { ...at(), steps: 5, allowDataLoss: true })).toHaveLength(2);
    expect((await reflectSchema(t.db, ownSchema(t))).tables.map(({ name }) => name)).toEqual([
      'perdure_migrations',
      'perdure_migrations_lock',
    ]);
  });

  test('a table that a migration made is dropped with consent, under any later name, and others are left', async () => {
    await t.run('CREATE TABLE theirs (id int)');
    await migrate(first());
    await migrate(second(), RENAMES);
    const group = modelOf(t, { book: { id: ID } });
    await expect(migrate(group)).rejects.toMatchObject({ losses: ['Drop table writer', 'Drop column book.author'] });
    expect(await states()).toHaveLength(2);
    expect(await migrate(group, { allowDataLoss: true })).toMatch(/^\/\/ LOSES DATA: Drop table writer\n/);
    await migrateDown(t.db, at());
    expect(await pending(t, second())).toEqual([]);
    expect(await t.rows('SELECT * FROM theirs')).toEqual([]);
  });

  test('any name or text survives the file', async () => {
    const text = 'a?\\? `${b}` \r\n */ $1';
    const group = modelOf(t, {
      'odd?\n`table': {
        id: ID,
        'a"${b}': { type: 'text', defaultSql: t.db.dictionary.textLiteral(text), comment: text, unique: true },
      },
    });
    await migrate(group);
    await t.run(`INSERT INTO ${group.tables[0].sql} DEFAULT VALUES`);
    expect(await t.read(group.tables[0])).toEqual([[1, text]]);
  });

  test('status and dry runs change nothing', async () => {
    const { file, text } = await generateMigration(t.db, first(), { ...at(), name: 'a', dryRun: true });
    expect([existsSync(file!), text]).toEqual([false, expect.stringContaining('CREATE TABLE "book"')]);
    logs('1');
    expect(await migrateUp(t.db, { ...at(), dryRun: true })).toEqual(['1.js']);
    expect(await states()).toEqual(['1.js pending']);
    expect((await reflectSchema(t.db, ownSchema(t))).tables).toEqual([]);
  });

  test('a migration that fails is rolled back and named, and those before it stay', async () => {
    write('1.js', "await knex.schema.createTable('log', (table) => table.text('name'));");
    write('2.js', "await knex('log').insert({ name: 'half' }); await knex.raw('nonsense');");
    const statements = t.record();
    await expect(migrateUp(t.db, at())).rejects.toThrow(/The migration 2.js failed and was rolled back: .*nonsense/);
    expect(statements).toContain('nonsense');
    expect(await states()).toEqual(['1.js applied', '2.js pending']);
    expect(await t.rows('SELECT * FROM log')).toEqual([]);
  });

  test('an older migration that arrives late is named, or run when that is allowed', async () => {
    await t.run('CREATE TABLE log (name text)');
    ['1', '3', '4'].forEach(logs);
    expect(await migrateUp(t.db, { ...at(), to: '3' })).toEqual(['1.js', '3.js']);
    logs('2');
    expect(await states()).toEqual(['1.js applied', '2.js late', '3.js applied', '4.js pending']);
    await expect(migrateUp(t.db, at())).rejects.toThrow(/older than 3.js, which was applied:\n {2}- 2.js\n/);
    expect(await migrateUp(t.db, { ...at(), to: '2.js', outOfOrder: true })).toEqual(['2.js']);
    expect(await migrateDown(t.db, at())).toEqual(['2.js']);
  });

  test('a missing file stops new migrations, but not an instance that has none to run', async () => {
    await t.run('CREATE TABLE log (name text)');
    logs('1');
    await migrateUp(t.db, at());
    rmSync(join(at().directory, '1.js'));
    expect(await migrateUp(t.db, at())).toEqual([]);
    await expect(migrateDown(t.db, at())).rejects.toThrow(/without their files[^]*1.js/);
    logs('1_renamed');
    await expect(migrateUp(t.db, at())).rejects.toThrow(/files are gone[^]*1.js/);
  });

  test.each([
    ["exports.perdure = { dialect: 'other' };", /2.js is written for other/],
    ['exports.config = { transaction: false };', /2.js asks to run outside a transaction/],
    ['exports.down = 1;', /2.js must export the functions/],
    ['(', /2.js cannot be loaded/],
  ])('a file with %s is refused before any is run', async (rest, message) => {
    write('1.js', '');
    write('2.js', '', rest);
    await expect(migrateUp(t.db, at())).rejects.toThrow(message);
    expect(await states()).toEqual(['1.js pending', '2.js pending']);
  });

  test('instances that start together run each migration once, and all wait for the last', async () => {
    write(
      '0.js',
      "await knex.raw('CREATE TABLE log (name text)'); await new Promise((done) => setTimeout(done, 200));",
    );
    ['1', '2'].forEach(logs);
    // SQLite's writers would give up long before the first migration ends.
    const settings = t.postgres ? {} : { connectionProperties: 'busy_timeout=20' };
    const databases = await Promise.all([1, 2, 3, 4].map(() => t.open(settings)));
    const ran = await Promise.all(
      databases.map(async (db) => {
        const names = await migrateUp(db, at());
        expect(await t.rows('SELECT name FROM log')).toEqual(['1', '2']);
        return names;
      }),
    );
    expect(ran.flat().sort()).toEqual(['0.js', '1.js', '2.js']);
  });

  test('a process that is killed while it holds the lock leaves nothing in the way', async () => {
    await t.run('CREATE TABLE log (name text)');
    logs('1');
    await migrateUp(t.db, at());
    const hang =
      "if (process.env.HANG) { console.log('holding'); await new Promise((done) => setTimeout(done, 60000)); }";
    write('2.js', `await knex('log').insert({ name: '2' }); ${hang}`);
    const args = [t.url, t.postgres ? '' : t.target, at().directory];
    const child = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'migrate-process.ts'), ...args], {
      cwd: join(__dirname, '../../..'),
      env: { ...process.env, HANG: '1' },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    try {
      await once(child.stdout, 'data');
      await expect(migrateUp(t.db, { ...at(), lockTimeout: 100 })).rejects.toThrow(LockTimeoutError);
    } finally {
      child.kill('SIGKILL');
    }
    expect(await migrateUp(t.db, at())).toEqual(['2.js']);
    // knex's own command commits its lock in some modes, and so can leave it set.
    await t.run('UPDATE perdure_migrations_lock SET is_locked = 1');
    logs('3');
    expect(await migrateUp(t.db, at())).toEqual(['3.js']);
    expect(await t.rows('SELECT name FROM log ORDER BY name')).toEqual(['1', '2', '3']);
  }, 60_000);

  test('the history can have another name', async () => {
    const table = t.postgres ? `${t.schema}_other.history` : 'history';
    write('1.js', '');
    await migrateUp(t.db, { ...at(), table });
    expect(await t.rows(`SELECT name FROM ${table}`)).toEqual(['1.js']);
    expect(await migrateUp(t.db, { ...at(), table })).toEqual([]);
  });

  if (t.postgres) return;

  test('a rebuild keeps the triggers and indexes of the database it runs on, and stops at a column it does not know', async () => {
    await migrate(first());
    await generateMigration(t.db, second(), { ...at(), name: 'x', ...RENAMES });
    await t.run(
      'CREATE TRIGGER watch AFTER INSERT ON author BEGIN INSERT INTO book (author) VALUES (new.id); END',
      'CREATE INDEX theirs ON author (lower(name))',
      'ALTER TABLE author ADD theirs TEXT',
    );
    await expect(migrateUp(t.db, at())).rejects.toThrow(/author has columns that it lacked/);
    await t.run('ALTER TABLE author DROP theirs');
    await migrateUp(t.db, at());
    await t.run("INSERT INTO writer (pen_name) VALUES ('a')");
    expect(await t.rows("SELECT book.id FROM book, writer INDEXED BY theirs WHERE lower(pen_name) = 'a'")).toEqual([
      '1',
    ]);
  });

  test('a hand-written migration cannot leave orphans', async () => {
    await migrate(first());
    await t.run("INSERT INTO author (name) VALUES ('a')", 'INSERT INTO book (author) VALUES (1)');
    write('9.js', "await knex('author').delete();");
    await expect(migrateUp(t.db, at())).rejects.toThrow(/leaves 1 row that breaks a foreign key/);
    expect(await t.rows('SELECT name FROM author')).toEqual(['a']);
  });
});
