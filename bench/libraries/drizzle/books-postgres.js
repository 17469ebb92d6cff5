const { attachBooks, newAuthor, newBook } = require('../floor/objects');
const { connect } = require('./database');
const { defineTables, prepareStatements, totalsRow } = require('./statements');

/** Rows in one prepared INSERT. */
const CHUNK = 500;

/** Gives a function that inserts objects and sets their ids. Building so long a statement each time takes longer. */
function inserter(db, sql, name, table, fields) {
  const statements = new Map();
  function prepare(count) {
    const keys = Array.from({ length: count }, (_, row) => fields.map((field) => `${field}${row}`));
    const rows = keys.map((row) => Object.fromEntries(fields.map((field, at) => [field, sql.placeholder(row[at])])));
    return { keys, statement: db.insert(table).values(rows).returning({ id: table.id }).prepare(`${name}${count}`) };
  }
  return async (objects) => {
    for (let start = 0; start < objects.length; start += CHUNK) {
      const chunk = objects.slice(start, start + CHUNK);
      if (!statements.has(chunk.length)) statements.set(chunk.length, prepare(chunk.length));
      const { keys, statement } = statements.get(chunk.length);
      const values = {};
      chunk.forEach((object, row) => fields.forEach((field, at) => (values[keys[row][at]] = object[field])));
      (await statement.execute(values)).forEach(({ id }, row) => (chunk[row].id = id));
    }
  };
}

async function open(target, load) {
  const { eq, sql } = load('drizzle-orm');
  const { db, close } = await connect(target, load);
  const { author, book } = defineTables(target, load);
  const statements = prepareStatements(db, { author, book }, load);
  const { allAuthors, oneAuthor, allBooks, totals } = statements;
  const insertAuthorRows = inserter(db, sql, 'authors', author, ['name', 'email', 'born', 'active']);
  const insertBookRows = inserter(db, sql, 'books', book, ['title', 'price', 'pages', 'published', 'authorId']);
  const authorWithBooks = db
    .select()
    .from(author)
    .leftJoin(book, eq(book.authorId, author.id))
    .where(eq(author.id, sql.placeholder('id')))
    .prepare('authorWithBooks');
  const setPages = db
    .update(book)
    .set({ pages: sql`v.pages` })
    .from(sql`unnest(${sql.placeholder('ids')}::int[], ${sql.placeholder('pages')}::int[]) AS v(id, pages)`)
    .where(eq(book.id, sql`v.id`))
    .prepare('setPages');

  // A prepared statement runs where it was prepared, so each of a pool's connections has its own for transactions.
  const sessions = new WeakMap();
  async function pooledTransaction(work) {
    const client = await db.$client.connect();
    try {
      if (!sessions.has(client)) {
        const own = load('drizzle-orm/node-postgres').drizzle(client);
        sessions.set(client, { own, prepared: prepareStatements(own, { author, book }, load) });
      }
      const { own, prepared } = sessions.get(client);
      return await own.transaction(() => work(prepared));
    } finally {
      client.release();
    }
  }
  const transaction = target.pooled ? pooledTransaction : (work) => db.transaction(() => work(statements));

  return {
    insertAuthors: (drafts) =>
      transaction(async () => {
        const authors = drafts.map((draft) => newAuthor(0, draft));
        await insertAuthorRows(authors);
        authors.forEach((row, at) => (row.books = drafts[at].books.map((draft) => newBook(0, draft, row.id))));
        await insertBookRows(authors.flatMap(({ books }) => books));
        return authors;
      }),
    loadBooks: () => allBooks.execute(),
    loadAuthorsWithBooks: async () => attachBooks(await allAuthors.execute(), await allBooks.execute()),
    findAuthor: async (id) => (await oneAuthor.execute({ id }))[0],
    async findAuthorWithBooks(id) {
      const rows = await authorWithBooks.execute({ id });
      return Object.assign(rows[0].author, { books: rows[0].book ? rows.map((row) => row.book) : [] });
    },
    totalsByAuthor: async (first, last) => (await totals.execute({ first, last })).map(totalsRow),
    addPages: (isChosen) =>
      transaction(async () => {
        const books = await allBooks.execute();
        const chosen = books.filter(isChosen);
        await setPages.execute({ ids: chosen.map(({ id }) => id), pages: chosen.map((row) => ++row.pages) });
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(async (prepared) => {
        const [{ name, version }] = await prepared.oneAuthor.execute({ id });
        const { rowCount } = await prepared.setName.execute({ id, version, name: name + suffix, next: version + 1 });
        if (rowCount !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    holdBooks: async () => ({ books: await allBooks.execute() }),
    close,
  };
}

module.exports = { open };
