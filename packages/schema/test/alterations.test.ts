import { type ActionOptions, DataLossError, runSchemaAction, type SchemaPlan } from '@perdure/schema';
import { DBIdentifier, type SchemaGroup } from '@perdure/sql';
import { type ColumnSpec, ID, modelOf, onEachTarget, pending } from './support';

onEachTarget((t) => {
  const book = (columns: Record<string, ColumnSpec>): SchemaGroup => modelOf(t, { book: { id: ID, ...columns } });

  async function refresh(group: SchemaGroup, options?: ActionOptions): Promise<SchemaPlan> {
    const plan = await runSchemaAction(t.db, 'refresh', group, options);
    expect(await pending(t, group, { ignore: options?.ignore })).toEqual([]);
    return plan;
  }

  test('a filled column is lengthened, retyped and renamed in place', async () => {
    await refresh(
      book({ title: { type: 'string', length: 5, unique: true }, pages: { type: 'int', defaultSql: '1' } }),
    );
    await t.run("INSERT INTO book (title, pages) VALUES ('Dune', 412)");
    const group = book({
      name: { type: 'string', length: 50, unique: true },
      pages: { type: 'text', defaultSql: "'?'" },
    });
    const { changes } = await refresh(group, { renames: { 'book.title': 'name' } });
    expect(changes.filter(({ description }) => /^(?:Add|Drop)/.test(description))).toEqual([]);
    await t.run("INSERT INTO book (name) VALUES ('Children of Dune')");
    expect(await t.read(group.tables[0])).toEqual([
      [1, 'Dune', '412'],
      [2, 'Children of Dune', '?'],
    ]);
    expect(await pending(t, group, { renames: { 'book.title': 'name' } })).toEqual([]);
  });

  test('a drop or a narrowing needs consent, and is listed first', async () => {
    await refresh(book({ title: { type: 'text' }, note: { type: 'text', index: true } }));
    await t.run("INSERT INTO book (title, note) VALUES ('Dune', 'kept')");
    const group = book({ added: { type: 'int' }, title: { type: 'string', length: 4 } });
    const { changes, script } = await runSchemaAction(t.db, 'refresh', group, { dryRun: true });
    expect(changes.map(({ losesData }) => losesData)).toEqual([true, true, false, false]);
    expect(script).toMatch(/^-- LOSES DATA: Change column book.title .*\n-- LOSES DATA: Drop column book.note\n/);
    await expect(refresh(group)).rejects.toThrow(DataLossError);
    await expect(refresh(group)).rejects.toThrow(/Drop column book.note[^]*--allow-data-loss.*--rename/);
    expect(await t.rows('SELECT * FROM book')).toEqual(['1 Dune kept']);
    await refresh(group, { allowDataLoss: true });
    expect(await t.rows('SELECT * FROM book')).toEqual(['1 Dune null']);
  });

  test.each<[ColumnSpec, string, ColumnSpec, unknown]>([
    [{ type: 'text' }, "'12'", { type: 'int' }, 12],
    [{ type: 'double' }, '2.6', { type: 'long' }, 3],
    [{ type: 'double' }, '0.30000000000000004', { type: 'text' }, '0.30000000000000004'],
    [{ type: 'boolean' }, 'TRUE', { type: 'text' }, 'true'],
    [{ type: 'boolean' }, 'TRUE', { type: 'int' }, 1],
    [{ type: 'text' }, "'false'", { type: 'boolean' }, false],
    [{ type: 'decimal', precision: 6, scale: 2 }, '1.5', { type: 'text' }, '1.50'],
    [{ type: 'decimal', precision: 6, scale: 3 }, '1.256', { type: 'decimal', precision: 6, scale: 2 }, '1.26'],
    [{ type: 'decimal', precision: 6, scale: 2 }, '1.25', { type: 'decimal', precision: 30, scale: 2 }, '1.25'],
    [{ type: 'long' }, '9007199254740993', { type: 'text' }, '9007199254740993'],
    [{ type: 'text' }, "'é'", { type: 'binary' }, Buffer.from('é')],
    [{ type: 'int' }, '4', { type: 'int', array: true }, [4]],
    [{ type: 'date' }, "'2020-01-02'", { type: 'timestamp' }, Date.UTC(2020, 0, 2)],
  ])('%j holding %s becomes %j', async (from, value, to, expected) => {
    await refresh(book({ value: from }));
    await t.run(`INSERT INTO book (value) VALUES (${value}), (NULL)`);
    const group = book({ value: to });
    await refresh(group, { allowDataLoss: true });
    expect(await t.read(group.tables[0])).toEqual([
      [1, expected],
      [2, null],
    ]);
  });

  test.each<ColumnSpec>([
    { type: 'string', length: 2 },
    { type: 'int' },
    { type: 'text', nullable: false },
    { type: 'text', check: "<> 'Dune'" },
  ])('values that do not fit %j stop the change, even with consent', async (title) => {
    await refresh(book({ title: { type: 'text' } }));
    await t.run("INSERT INTO book (title) VALUES ('Dune'), (NULL)");
    await expect(refresh(book({ title, more: { type: 'int' } }), { allowDataLoss: true })).rejects.toThrow(
      /title|Dune|too long/,
    );
    expect(await t.rows('SELECT * FROM book ORDER BY id')).toEqual(['1 Dune', '2 null']);
  });

  test('a required column needs a value for the rows there are', async () => {
    await refresh(book({ old: { type: 'text' }, pages: { type: 'int' } }));
    await t.run("INSERT INTO book (old, pages) VALUES ('a', NULL), ('b', 5)");
    const group = book({ title: { type: 'text', nullable: false }, pages: { type: 'int', nullable: false } });
    await expect(refresh(group, { allowDataLoss: true })).rejects.toThrow(/book.title[^]*--fill/);
    await refresh(group, { allowDataLoss: true, fill: { 'book.title': 'upper(old)', 'book.pages': '0' } });
    expect(await t.rows('SELECT title, pages FROM book ORDER BY id')).toEqual(['A 0', 'B 5']);
  });

  test('defaults and checks that the server respells make no difference, and changed ones do', async () => {
    const columns: Record<string, ColumnSpec> = {
      state: { type: 'string', length: 9, defaultSql: "'it''s'", check: "in ('it''s', 'sold')" },
      count: { type: 'long', defaultSql: '-1', check: 'BETWEEN -5 AND 5' },
      price: { type: 'decimal', precision: 6, scale: 2, defaultSql: "'1.5'", check: '!= 0' },
      ready: { type: 'boolean', defaultSql: 'TRUE' },
      made: { type: 'timestamp', defaultSql: '(current_timestamp)' },
      since: { type: 'timestamp', defaultSql: "'2020-01-02 03:04:05.000+00'" },
      data: { type: 'json', defaultSql: `'{"b":1,"a":[]}'` },
      code: { type: 'text', defaultSql: "(lower('A' || 'b'))", check: "LIKE 'a%'" },
      own: { type: 'string', definition: "VARCHAR (7) DEFAULT 'x' NOT NULL" },
    };
    await refresh(book(columns));
    await refresh(book({ ...columns, state: { ...columns.state, length: 20 } }));
    await refresh(
      book({ ...columns, state: { type: 'string', length: 20, defaultSql: "'lent'", check: "IN ('lent')" } }),
    );
    await t.run('INSERT INTO book DEFAULT VALUES');
    expect(await t.rows('SELECT state, own FROM book')).toEqual(['lent x']);
  });

  test('keys and checks that Perdure made leave with the model, and all others stay', async () => {
    await refresh(book({ a: { type: 'int', unique: true, check: '> 0' }, b: { type: 'int' } }));
    await t.run(
      'CREATE UNIQUE INDEX book_b_key ON book (b)',
      'CREATE TABLE theirs (book bigint REFERENCES book)',
      'ALTER TABLE book ADD c integer DEFAULT 7 CHECK (c > 1)',
    );
    const group = book({ a: { type: 'int' }, b: { type: 'int' } });
    await refresh(group, { ignore: ['book.c'] });
    await t.run('INSERT INTO book (a, b) VALUES (0, 1), (0, 2)', 'INSERT INTO theirs VALUES (1)');
    await expect(t.run('UPDATE book SET b = 1')).rejects.toMatchObject({ kind: 'unique' });
    await expect(t.run('UPDATE book SET c = 1')).rejects.toMatchObject({ kind: 'check' });
    expect(await pending(t, group, { ignore: ['book.c'], drop: ['theirs', 'book.book_b_key'] })).toEqual([
      'Drop table theirs',
      'Drop unique index book_b_key on book (b)',
    ]);
  });

  test("an existing table's own types, defaults and key actions satisfy a mapping that is silent on them", async () => {
    await t.run(`CREATE TABLE book (id ${t.postgres ? 'bigserial' : 'integer'} PRIMARY KEY, a smallint DEFAULT 3,
      b char(4), c timestamp DEFAULT CURRENT_TIMESTAMP, d real, e bigint REFERENCES book ON UPDATE CASCADE)`);
    const group = book({
      a: { type: 'int' },
      b: { type: 'string', length: 4 },
      c: { type: 'timestamp' },
      d: { type: 'double' },
      e: { type: 'long', to: 'book' },
    });
    expect(await pending(t, group)).toEqual([]);
  });

  test('a key is retyped at both ends, its action changed, and made to generate values', async () => {
    const shop = (id: ColumnSpec, onDelete?: 'CASCADE'): SchemaGroup =>
      modelOf(t, { author: { id }, book: { id: ID, author: { type: id.type, to: 'author', onDelete } } });
    await refresh(shop({ type: 'text' }));
    await t.run("INSERT INTO author VALUES ('7')", "INSERT INTO book (author) VALUES ('7')");
    await refresh(shop(ID), { allowDataLoss: true });
    await t.run('INSERT INTO author DEFAULT VALUES');
    expect(await t.rows('SELECT id FROM author ORDER BY id')).toEqual(['7', '8']);
    await expect(t.run('DELETE FROM author')).rejects.toMatchObject({ kind: 'foreign-key' });
    await refresh(shop({ type: 'text' }, 'CASCADE'));
    await t.run('DELETE FROM author');
    expect(await t.rows('SELECT * FROM book')).toEqual([]);
  });

  test('a primary key is replaced, unless a table that is not managed refers to it', async () => {
    await refresh(book({ isbn: { type: 'text', nullable: false } }));
    await t.run("INSERT INTO book (isbn) VALUES ('a')", 'CREATE TABLE theirs (book bigint REFERENCES book)');
    const group = modelOf(t, { book: { isbn: { type: 'text' } } });
    await expect(refresh(group, { allowDataLoss: true })).rejects.toThrow(/does not manage[^]*theirs \(book\)/);
    await refresh(group, { allowDataLoss: true, drop: ['theirs'] });
    await expect(t.run("INSERT INTO book VALUES ('a')")).rejects.toMatchObject({ kind: 'unique' });
  });

  test('a column or table that a view uses is not dropped from under it', async () => {
    await refresh(book({ title: { type: 'text', unique: true } }));
    await t.run('CREATE VIEW titles AS SELECT "title" FROM book');
    await expect(refresh(book({}), { allowDataLoss: true })).rejects.toThrow(/titles|depend/);
    await expect(runSchemaAction(t.db, 'drop', book({}), { allowDataLoss: true })).rejects.toThrow(/titles|depend/);
    expect(await t.rows('SELECT * FROM titles')).toEqual([]);
  });

  test.each([
    [{ 'book.titel': 'name' }, /no table or mapped table's column book.titel/],
    [{ 'book.title': 'nmae' }, /the model has no column nmae in book/],
    [{ book: 'tome' }, /the model has no table tome/],
  ])('the rename %j is refused', async (renames, message) => {
    await refresh(book({ title: { type: 'text' } }));
    await expect(refresh(book({ name: { type: 'text' } }), { renames, allowDataLoss: true })).rejects.toThrow(message);
  });

  test('a statement is prepared again after another program has altered its table', async () => {
    await refresh(book({ pages: { type: 'int' } }));
    await t.run('INSERT INTO book (pages) VALUES (5)');
    const other = await t.open();
    const select = 'SELECT * FROM book';
    expect(await t.rows(select)).toEqual(['1 5']);
    await runSchemaAction(other, 'refresh', book({ pages: { type: 'text' }, more: { type: 'int', defaultSql: '2' } }));
    expect(await t.rows(select)).toEqual(['1 5 2']);
    await runSchemaAction(other, 'refresh', book({ more: { type: 'int' } }), { allowDataLoss: true });
    const session = t.db.session();
    session.begin();
    expect((await session.query(select, [])).map((row) => row.join())).toEqual(['1,2']);
    await session.commit();
  });

  if (t.postgres) {
    test('a sequence whose increment shrinks gives no value from a block in use', async () => {
      const name = DBIdentifier.exact('ticket');
      const [before, after] = [book({}), book({})];
      before.addSequence({ name, initialValue: 1, increment: 50 });
      after.addSequence({ name, initialValue: 1, increment: 1 });
      await refresh(before);
      expect(await t.db.dictionary.nextValues(t.db.session(), name, 1)).toEqual([1n]);
      await refresh(after);
      expect(await t.db.dictionary.nextValues(t.db.session(), name, 2)).toEqual([52n, 53n]);
    });
    return;
  }

  test('cascading children, triggers, indexes and views survive a rebuild with renames', async () => {
    await refresh(book({ title: { type: 'string', length: 5 }, gone: { type: 'int', unique: true } }));
    await t.run(
      'CREATE TABLE review (book INTEGER REFERENCES book ON DELETE CASCADE, title TEXT)',
      'CREATE TRIGGER watch AFTER INSERT ON book BEGIN INSERT INTO review (book, title) VALUES (new.id, new.title); END',
      'CREATE INDEX by_lower ON book (lower(title)) WHERE title IS NOT NULL',
      'CREATE VIEW titles AS SELECT title FROM book',
      "INSERT INTO book (id, title) VALUES (1, 'a'), (9, 'z')",
      'DELETE FROM book WHERE id = 9',
    );
    const group = modelOf(t, { tome: { id: ID, name: { type: 'string', length: 50, nullable: false } } });
    await refresh(group, { renames: { book: 'tome', 'tome.title': 'name' }, allowDataLoss: true });
    await t.run("INSERT INTO tome (name) VALUES ('b')");
    expect(await t.rows('SELECT * FROM review')).toEqual(['1 a', '10 b']);
    expect(await t.rows('SELECT * FROM titles')).toEqual(['a', 'b']);
    expect(await t.rows("SELECT name FROM sqlite_master WHERE type = 'index'")).toEqual(['by_lower']);
    await t.run('DELETE FROM tome');
    expect(await t.rows('SELECT * FROM review')).toEqual([]);
  });
});
