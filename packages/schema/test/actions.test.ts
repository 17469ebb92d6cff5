import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PluginRegistry } from '@perdure/config';
import {
  assertValid,
  checkAgainstFactory,
  createSchemaFactory,
  DataLossError,
  reflectSchema,
  runSchemaAction,
  SCHEMA_ACTIONS,
  type SchemaFactory,
  SchemaValidationError,
  validateSchema,
} from '@perdure/schema';
import type { SchemaGroup } from '@perdure/sql';
import { type ColumnSpec, ID, modelOf, onEachTarget, ownSchema, pending } from './support';

onEachTarget((t) => {
  const CONSENT = { allowDataLoss: true };
  const shop = (columns: Record<string, ColumnSpec> = { title: { type: 'string', length: 9 } }): SchemaGroup =>
    modelOf(t, {
      author: { id: ID, best: { type: 'long', to: 'book' } },
      book: { id: ID, author: { type: 'long', to: 'author', onDelete: 'RESTRICT' }, ...columns },
    });
  const tables = async (): Promise<string[]> =>
    (await reflectSchema(t.db, ownSchema(t))).tables.map(({ name }) => name);

  async function fill(): Promise<void> {
    await runSchemaAction(t.db, 'add', shop());
    await t.run(
      'INSERT INTO author DEFAULT VALUES',
      "INSERT INTO book (author, title) VALUES (1, 'Dune')",
      'UPDATE author SET best = 1',
    );
  }

  /** As a shell would. One that does not `bail` goes on after an error. */
  async function runScript(script: string, bail = true): Promise<void> {
    if (t.postgres) return t.run(script);
    const Sqlite = require('better-sqlite3') as typeof import('better-sqlite3');
    const db = new Sqlite(join(t.folder, 'test.db'));
    for (const statement of script.split(';\n')) {
      try {
        db.exec(statement);
      } catch (error) {
        if (bail) throw error;
      }
    }
    db.close();
  }

  test('a dry run of any action only reads', async () => {
    await fill();
    const statements = t.record();
    for (const action of SCHEMA_ACTIONS) {
      const { changes, script } = await runSchemaAction(t.db, action, shop({ more: { type: 'int' } }), {
        dryRun: true,
      });
      expect(changes).not.toEqual([]);
      expect(script).toContain('COMMIT;');
    }
    expect(statements.filter((text) => !/^(?:SELECT|EXPLAIN)/.test(text))).toEqual([]);
  });

  test('add only adds, and retain only drops', async () => {
    await fill();
    const group = shop({ more: { type: 'int' } });
    expect((await runSchemaAction(t.db, 'add', group, { dryRun: true })).changes).toEqual([
      { description: 'Add column book.more', losesData: false },
    ]);
    await expect(runSchemaAction(t.db, 'retain', group)).rejects.toThrow(DataLossError);
    await runSchemaAction(t.db, 'retain', group, CONSENT);
    expect(await t.rows('SELECT * FROM book')).toEqual(['1 1']);
    await expect(runSchemaAction(t.db, 'add', group, { renames: { a: 'b' } })).rejects.toThrow(/goes with refresh/);
  });

  test('drop takes the tables of the model and no others, and the script of build brings them back', async () => {
    await fill();
    await t.run('CREATE TABLE theirs (id int)');
    const { script } = await runSchemaAction(t.db, 'build', shop(), { dryRun: true });
    await expect(runSchemaAction(t.db, 'drop', shop())).rejects.toThrow(DataLossError);
    await runSchemaAction(t.db, 'drop', shop(), CONSENT);
    expect(await tables()).toEqual(['theirs']);
    await runScript(script);
    expect(await pending(t, shop())).toEqual([]);
  });

  test('delete-contents empties tables that refer to each other, but cascades into no other', async () => {
    await fill();
    await t.run(
      'CREATE TABLE theirs (book bigint REFERENCES book ON DELETE CASCADE)',
      'INSERT INTO theirs VALUES (1), (NULL)',
    );
    await expect(runSchemaAction(t.db, 'delete-contents', shop())).rejects.toThrow(DataLossError);
    await expect(runSchemaAction(t.db, 'delete-contents', shop(), CONSENT)).rejects.toThrow(/Rows of theirs/);
    await t.run('DELETE FROM theirs WHERE book = 1');
    await runScript((await runSchemaAction(t.db, 'delete-contents', shop(), { dryRun: true })).script);
    expect(await t.rows('SELECT id FROM author UNION ALL SELECT id FROM book UNION ALL SELECT 0 FROM theirs')).toEqual([
      '0',
    ]);
    await t.run('DROP TABLE theirs', 'INSERT INTO author DEFAULT VALUES');
    await runSchemaAction(t.db, 'delete-contents', shop(), CONSENT);
    expect(await t.rows('SELECT id FROM author')).toEqual([]);
  });

  test('the script of a refresh does what the action would', async () => {
    await fill();
    const group = shop({ name: { type: 'text', nullable: false } });
    await runScript(
      (await runSchemaAction(t.db, 'refresh', group, { dryRun: true, renames: { 'book.title': 'name' } })).script,
    );
    expect(await pending(t, group)).toEqual([]);
    expect(await t.rows('SELECT best, name FROM author, book')).toEqual(['1 Dune']);
  });

  if (!t.postgres) {
    test('a script whose copy fails loses nothing, even in a shell that goes on', async () => {
      await fill();
      const group = shop({ title: { type: 'text', check: "<> 'Dune'" } });
      await runScript((await runSchemaAction(t.db, 'refresh', group, { dryRun: true })).script, false);
      expect(await t.rows('SELECT title FROM book')).toEqual(['Dune']);
    });
  }

  test('Schemas limits what is acted on, and progress is reported', async () => {
    const progress: number[] = [];
    const onProgress = (done: number, total: number): number => progress.push(done / total);
    await runSchemaAction(t.db, 'add', shop(), { schemas: '.book', onProgress });
    expect(await tables()).toEqual(['book']);
    expect(progress.at(-1)).toBe(1);
  });

  test('validation lists every difference, errors first', async () => {
    await t.run(
      'CREATE TABLE book (id bigint PRIMARY KEY, a varchar(5), b varchar(50), c int NOT NULL, d int, e int NOT NULL, f int)',
      'CREATE VIEW cheap AS SELECT id FROM book',
    );
    const group = modelOf(t, {
      author: { id: ID },
      cheap: { id: ID, price: { type: 'int' } },
      book: {
        id: ID,
        a: { type: 'string', length: 9, unique: true },
        b: { type: 'string', length: 9, index: true },
        c: { type: 'int', defaultSql: '1' },
        d: { type: 'int', nullable: false },
        g: { type: 'int' },
      },
    });
    const differences = await validateSchema(t.db, group);
    expect(differences.map(({ severity, object }) => `${severity} ${object}`)).toEqual([
      ...['author', 'cheap.price', 'book.g', 'book.id', 'book.a', 'book.c', 'book.c', 'book.e', 'book'].map(
        (name) => `error ${name}`,
      ),
      ...['book.b', 'book.d', 'book.f', 'book'].map((name) => `warning ${name}`),
    ]);
    expect(() => assertValid(differences)).toThrow(
      /table author is missing[^]*book.e is not in the model, and as it is required/,
    );
  });

  describe('schema factories', () => {
    const create = (value: string | undefined): Promise<SchemaFactory> =>
      createSchemaFactory(new PluginRegistry(t.folder), value);

    test('dynamic sends nothing', async () => {
      const statements = t.record();
      await checkAgainstFactory(await create(undefined), t.db, shop());
      expect(statements).toEqual([]);
      await expect(create('dynamic(File=a)')).rejects.toThrow(/File/);
    });

    test('native checks the database, and its foreign keys when asked', async () => {
      await expect(checkAgainstFactory(await create('native'), t.db, shop())).rejects.toThrow(SchemaValidationError);
      await runSchemaAction(t.db, 'add', shop(), { foreignKeys: false });
      await checkAgainstFactory(await create('native'), t.db, shop());
      await expect(checkAgainstFactory(await create('native(ForeignKeys=true)'), t.db, shop())).rejects.toThrow(
        /foreign key/,
      );
    });

    test.each(['file(File=db/shop.xml)', 'table(Table=defs, SchemaColumn=xml)'])(
      '%s stores the schema, checks against it, and remembers which tables are managed',
      async (value) => {
        const factory = await create(value);
        const full = modelOf(t, {
          book: { id: ID, n: { type: 'int', check: 'IN (1, 2)', defaultSql: '-1' } },
          extra: { id: ID },
        });
        await expect(checkAgainstFactory(factory, t.db, full)).rejects.toThrow(/no schema has been stored/);
        await runSchemaAction(t.db, 'add', full, { factory });
        const stored = value.startsWith('file')
          ? readFileSync(join(t.folder, 'db/shop.xml'), 'utf8')
          : (await t.rows('SELECT xml FROM defs'))[0];
        expect(stored).toContain('<table name="extra">');
        await checkAgainstFactory(factory, t.db, full);
        await expect(checkAgainstFactory(factory, t.db, shop())).rejects.toThrow(
          /stored schema[^]*table author is missing/,
        );
        full.tables.pop();
        expect(await pending(t, full)).toEqual([]);
        expect(await pending(t, full, { factory })).toEqual(['Drop table extra']);
      },
    );
  });
});
