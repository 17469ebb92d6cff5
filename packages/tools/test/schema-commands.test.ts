import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onEachDatabase, perdure, projectOf } from './support/projects';

const book = (fields: string): string => `@Entity() export class Book { @Id({ type: 'int' }) id!: number; ${fields} }`;
const NAMED = book("@Column({ type: 'string' }) name!: string;");
const TITLED = book("@Column({ type: 'string' }) title!: string;");

onEachDatabase((db) => {
  const stock = async () => {
    expect(await projectOf(db, NAMED)('mapping', 'build-schema')).toMatchObject({ code: 0, stderr: '' });
    await db.run("INSERT INTO book VALUES (1, 'Dune')");
  };

  test('--dry-run and --sql change nothing, and the script builds the schema', async () => {
    const run = projectOf(db, NAMED, { SynchronizeMappings: 'buildSchema' });
    const script = join(db.folder, 'sql/create.sql');
    expect((await run('schema', 'add', '--dry-run')).stdout).toMatch(/planned, and none made:\n.*book/);
    expect((await run('schema', 'build', '--sql', '-')).stdout).toMatch(/CREATE TABLE "book"/);
    await run('schema', 'add', '--sql', script);
    expect(await db.tables()).toEqual([]);

    await db.run(readFileSync(script, 'utf8'));
    expect((await run('schema', 'refresh')).stdout).toBe('Nothing to change.\n');
  });

  test('validate lists the differences, and a rename mends them with the rows kept', async () => {
    await stock();
    const run = projectOf(db, TITLED);
    expect(await run('mapping', 'validate')).toMatchObject({
      code: 3,
      stdout: expect.stringMatching(/error: .*book\.title is missing/),
    });
    expect((await run('schema', 'refresh', '--rename', 'book.name=title')).code).toBe(0);
    expect(await run('mapping', 'validate')).toMatchObject({
      code: 0,
      stdout: 'The mappings of 1 entity fit the database.\n',
    });
    expect(await db.column('SELECT title FROM book')).toEqual(['Dune']);
  });

  test.each([
    ['retain', () => db.columnsOf('book'), ['id']],
    ['delete-contents', () => db.count('book'), 0],
    ['drop', () => db.tables(), []],
  ])('%s loses data only with --allow-data-loss', async (action, look, after) => {
    await stock();
    const run = projectOf(db, book(''));
    expect(await run('schema', action)).toMatchObject({
      code: 4,
      stderr: expect.stringContaining('--allow-data-loss'),
    });
    expect(await db.rows('SELECT * FROM book')).toEqual([[1, 'Dune']]);
    expect((await run('schema', action, '--allow-data-loss')).stdout).toContain('LOSES DATA');
    expect(await look()).toEqual(after);
  });

  test('a unit without entities is refused', async () => {
    await stock();
    const run = projectOf(db, '@Embeddable() export class Lone {}');
    expect(await run('schema', 'retain')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('has no entities'),
    });
  });

  test('reflected XML builds the same schema again, with no persistence.json', async () => {
    await stock();
    const file = join(db.folder, 'schema.xml');
    const schemas = db.postgres ? ['--schemas', db.schema] : [];
    await perdure('schema', 'reflect', '--url', db.url, '--out', file, ...schemas);
    await db.run('DROP TABLE book');
    expect(await perdure('schema', 'add', file, '--url', db.url)).toMatchObject({ code: 0 });
    expect((await perdure('schema', 'reflect', '--url', db.url, ...schemas)).stdout).toBe(readFileSync(file, 'utf8'));
  });

  test('migrations are generated, applied, listed and undone', async () => {
    const first = projectOf(db, NAMED);
    expect((await first('migrate', 'generate', '--check')).code).toBe(3);
    expect((await first('migrate', 'generate', 'books')).stdout).toMatch(/^created .*migrations.\d+.books\./);
    expect(await first('migrate', 'status', '--check')).toMatchObject({
      code: 3,
      stdout: expect.stringContaining('pending'),
    });
    expect((await first('migrate', 'up')).stdout).toMatch(/^applied \d+.books/);
    await db.run("INSERT INTO book VALUES (1, 'Dune')");

    const second = projectOf(db, TITLED);
    expect((await second('migrate', 'generate', '--fill', "book.title=''")).code).toBe(4);
    await second('migrate', 'generate', 'titles', '--rename', 'book.name=title');
    // Running migrations takes no entities.
    const broken = projectOf(db, "@Entity() class A {}; throw new Error('not built');");
    expect((await broken('migrate', 'up')).code).toBe(0);
    expect(await db.column('SELECT title FROM book')).toEqual(['Dune']);
    expect((await second('migrate', 'generate')).stdout).toContain('No migration is needed');

    expect((await broken('migrate', 'down')).stdout).toMatch(/^undone \d+.titles/);
    expect(await db.column('SELECT name FROM book')).toEqual(['Dune']);
    const states = JSON.parse((await broken('migrate', 'status', '--json')).stdout);
    expect(states).toMatchObject([{ state: 'applied' }, { state: 'pending' }]);
  });

  test('mappings are exported, and imported into a mapping factory', async () => {
    const file = join(db.folder, 'orm.xml');
    const legacy = projectOf(db, book("@Column({ type: 'string', name: 'heading' }) title!: string;"));
    expect((await legacy('mapping', 'export')).stdout).toContain('<column name="heading"');
    await legacy('mapping', 'export', '--out', file);
    expect((await legacy('mapping', 'export', '--format', 'typescript')).stdout).toContain('export class Book');

    const run = projectOf(db, TITLED, { MappingFactory: 'table' });
    expect((await projectOf(db, NAMED)('mapping', 'export', '--out', file)).code).toBe(4);
    expect((await run('mapping', 'import', file)).stdout).toMatch(/^Stored the mappings of 1 class in /);
    await run('mapping', 'build-schema');
    expect(await db.columnsOf('book')).toEqual(['heading', 'id']);
  });
});
