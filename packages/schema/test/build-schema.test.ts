import { ConstraintViolationError, SILENT_CHANNEL } from '@perdure/config';
import { buildSchema } from '@perdure/schema';
import { DBIdentifier, SchemaGroup } from '@perdure/sql';
import { onEachTarget } from '../../sql/test/support';

const { exact } = DBIdentifier;

onEachTarget((t) => {
  /** Authors and books, which refer to each other. */
  function shop(): SchemaGroup {
    const group = new SchemaGroup(t.db.dictionary);
    const id = { type: 'long', identity: true, nullable: false } as const;
    const author = t.model(
      'author',
      { id, name: { type: 'string', comment: "it's */ \\" }, best: { type: 'long' } },
      group,
    );
    const book = t.model(
      'book',
      { id, author: { type: 'long' }, state: { type: 'string', length: 9, defaultSql: "'new'" } },
      group,
    );
    author.addUnique({ columns: [author.columns[1]] });
    author.addForeignKey({
      columns: [author.columns[2]],
      target: book,
      targetColumns: book.primaryKey,
      deferred: true,
    });
    book.addForeignKey({
      columns: [book.columns[1]],
      target: author,
      targetColumns: author.primaryKey,
      deleteAction: 'CASCADE',
    });
    book.addIndex({ columns: [book.columns[1]] });
    book.addIndex({ columns: [book.columns[2], book.columns[1]], descending: [true, false] });
    book.addCheck({ sql: `"state" IN ('new', 'sold')` });
    return group;
  }

  async function build(group: SchemaGroup, foreignKeys = true): Promise<{ changes: string[]; warnings: string[] }> {
    const statements = t.record();
    const warnings: string[] = [];
    await buildSchema(t.db, group, {
      foreignKeys,
      log: { ...SILENT_CHANNEL, info: () => undefined, warn: (message) => warnings.push(message) },
    });
    return { changes: statements.filter((text) => !/^(?:SELECT|EXPLAIN)/.test(text)), warnings };
  }
  const NOTHING = { changes: [], warnings: [] };

  test('an empty database gets everything, and a second run only reads', async () => {
    await build(shop());
    await t.run("INSERT INTO author (name) VALUES ('a')", 'INSERT INTO book (author) VALUES (1)');
    for (const values of ["author (name) VALUES ('a')", 'author (best) VALUES (9)', "book (state) VALUES ('odd')"]) {
      await expect(t.run(`INSERT INTO ${values}`)).rejects.toThrow(ConstraintViolationError);
    }
    await t.run('DELETE FROM author');
    expect(await t.rows('SELECT id FROM book')).toEqual([]);
    expect(await build(shop())).toEqual(NOTHING);
  });

  test('keys, indexes and checks are recognised under other names and spellings', async () => {
    await t.run(
      'CREATE TABLE AUTHOR (ID integer PRIMARY KEY, name text, best int)',
      "CREATE TABLE book (id integer PRIMARY KEY, author int REFERENCES author, state varchar(9) CHECK ((STATE in ('new','sold'))))",
      'CREATE UNIQUE INDEX one ON author (name)',
      'CREATE INDEX two ON book (author, id)',
      'CREATE INDEX three ON book (state, author DESC)',
    );
    const group = shop();
    group.tables[0].foreignKeys.length = 0;
    expect(await build(group)).toEqual(NOTHING);
  });

  test('several factories may start together', async () => {
    const databases = await Promise.all([1, 2, 3, 4].map(() => t.open()));
    await Promise.all(databases.map((db) => buildSchema(db, shop(), { foreignKeys: true, log: SILENT_CHANNEL })));
    expect(await build(shop())).toEqual(NOTHING);
  });

  test('a filled table gains columns, and a required one without a default is left nullable', async () => {
    await build(shop());
    await t.run("INSERT INTO author (name) VALUES ('a')");
    const group = shop();
    const [author, book] = group.tables;
    author.addColumn(exact('email'), { type: 'string', nullable: false });
    author.addColumn(exact('joined'), { type: 'timestamp', nullable: false, defaultSql: 'CURRENT_TIMESTAMP' });
    book.addColumn(exact('pages'), { type: 'int', nullable: false });
    book.addCheck({ sql: 'pages > 0' });
    expect((await build(group)).warnings).toEqual([expect.stringMatching(/author\.email is required/)]);
    expect(await t.rows('SELECT name, email FROM author WHERE joined IS NOT NULL')).toEqual(['a null']);
    await expect(t.run('INSERT INTO book (author) VALUES (1)')).rejects.toMatchObject({ kind: 'not-null' });
    await expect(t.run('INSERT INTO book (pages) VALUES (0)')).rejects.toMatchObject({ kind: 'check' });
    expect(await build(group)).toEqual(NOTHING);
  });

  test('rows that break a new foreign key stop the whole change', async () => {
    await build(shop(), false);
    await t.run('INSERT INTO book (author) VALUES (9)');
    const group = shop();
    t.model('extra', { id: { type: 'int' } }, group);
    await expect(build(group)).rejects.toMatchObject({ kind: 'foreign-key' });
    await expect(t.rows('SELECT id FROM extra')).rejects.toThrow(/extra/);
    expect(await t.rows('SELECT author FROM book')).toEqual(['9']);
  });

  test('a name that something else has is avoided if ours, and reported if given', async () => {
    await t.run(
      'CREATE TABLE item (id int, a int, b int)',
      'CREATE INDEX item_a_idx ON item (a) WHERE a > 0',
      'CREATE INDEX mine ON item (a, id) WHERE a > 1',
    );
    const table = t.model('item', { id: { type: 'int' }, a: { type: 'int' }, b: { type: 'int' } });
    table.addIndex({ columns: [table.columns[1]] });
    table.addIndex({ name: exact('mine'), columns: [table.columns[2]] });
    const { changes, warnings } = await build(table.group);
    expect(changes).toContainEqual(expect.stringMatching(/^CREATE INDEX "item_a_idx1" .*ON "item" \("a"\)$/));
    expect(warnings).toEqual([expect.stringMatching(/^mine on item is not created/)]);
    await expect(t.run('INSERT INTO item (id) VALUES (1), (1)')).rejects.toMatchObject({ kind: 'unique' });
    expect((await build(table.group)).changes).toEqual([]);
  });

  test('views are left alone, and other schemas and sequences are created', async () => {
    await t.run('CREATE VIEW author AS SELECT 1 AS id');
    const group = shop();
    const schema = exact(`${t.schema}_other`);
    const table = group.table(exact('x'.repeat(70)).inSchema(schema));
    table.addIndex({ columns: [table.addColumn(exact('a "b"'), { type: 'int' })] });
    const name = exact('counter').inSchema(schema);
    if (t.postgres) group.addSequence({ name, initialValue: 0, increment: 50 });
    await build(group);
    expect(await t.read(table)).toEqual([]);
    if (t.postgres) expect(await t.db.dictionary.nextValues(t.db.session(), name, 2)).toEqual([0n, 50n]);
    expect(await build(group)).toEqual(NOTHING);
  });

  if (t.postgres) return;

  test('a rebuilt table keeps its rows, children, triggers, indexes, views, other columns and counter', async () => {
    await t.run(
      `CREATE TABLE author ( -- (the writers
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT COLLATE NOCASE DEFAULT 'a,b)', note TEXT, loud AS (upper(name)),
        UNIQUE (name) -- last
      )`,
      'CREATE TABLE prize (author INTEGER REFERENCES author ON DELETE CASCADE)',
      'CREATE TABLE audit (name TEXT)',
      'CREATE TRIGGER watch AFTER INSERT ON author BEGIN INSERT INTO audit VALUES (new.name); END',
      'CREATE INDEX by_note ON author (note)',
      'CREATE VIEW names AS SELECT loud, note FROM author',
      "INSERT INTO author (id, name, note) VALUES (1, 'a', 'kept'), (7, 'gone', NULL)",
      'DELETE FROM author WHERE id = 7',
      'INSERT INTO prize VALUES (1)',
    );
    await build(shop());
    expect(await t.rows('SELECT * FROM names, prize')).toEqual(['A kept 1']);
    await t.run("INSERT INTO author (name) VALUES ('b')");
    expect(await t.rows("SELECT id FROM author INDEXED BY by_note WHERE name = 'B'")).toEqual(['8']);
    expect(await t.rows('SELECT name FROM audit')).toEqual(['a', 'gone', 'b']);
    await expect(t.run('UPDATE author SET best = 9')).rejects.toMatchObject({ kind: 'foreign-key' });
    await t.run('DELETE FROM author');
    expect(await t.rows('SELECT * FROM prize')).toEqual([]);
    expect(await build(shop())).toEqual(NOTHING);
  });
});
