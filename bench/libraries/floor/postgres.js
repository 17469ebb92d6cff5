const { fromCheckout } = require('../../lib/checkout');
const { attachBooks, formatTimestamp, newAuthor, newBook, parseTimestamp, watchBooks } = require('./objects');

const AUTHORS = 'SELECT id, name, email, born, active, version FROM author';
const BOOKS = 'SELECT id, title, price, pages, published, author_id FROM book';
const STATEMENTS = {
  allAuthors: AUTHORS,
  oneAuthor: `${AUTHORS} WHERE id = $1`,
  allBooks: BOOKS,
  setName: 'UPDATE author SET name = $1, version = $2 WHERE id = $3 AND version = $4',
  setPages: 'UPDATE book SET pages = v.pages FROM unnest($1::int[], $2::int[]) AS v(id, pages) WHERE book.id = v.id',
  insertAuthors: `INSERT INTO author (name, email, born, active)
    SELECT * FROM unnest($1::text[], $2::text[], $3::timestamptz[], $4::boolean[]) RETURNING id`,
  insertBooks: `INSERT INTO book (title, price, pages, published, author_id)
    SELECT * FROM unnest($1::text[], $2::numeric[], $3::int[], $4::timestamptz[], $5::int[]) RETURNING id`,
};

/** Values arrive as text, and are converted where their type is known. A timestamp ends in '+00'. */
const asText = (text) => text;
const types = { getTypeParser: () => asText };

const toAuthor = (row) => ({
  id: +row[0],
  name: row[1],
  email: row[2],
  born: parseTimestamp(row[3], row[3].length - 3),
  active: row[4] === 't',
  version: +row[5],
  books: undefined,
});

const toBook = (row) => ({
  id: +row[0],
  title: row[1],
  price: row[2],
  pages: +row[3],
  published: parseTimestamp(row[4], row[4].length - 3),
  authorId: +row[5],
});

/** Array literals, which the driver would build more slowly. */
const list = (objects, valueOf) => `{${objects.map(valueOf).join(',')}}`;
const quoted = (text) => `"${/["\\]/.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
const instant = (date) => `"${formatTimestamp(date)}+00"`;

async function open({ url }) {
  const client = new (fromCheckout('pg').Client)({ connectionString: url, types });
  await client.connect();
  const run = (name, values) => client.query({ name, text: STATEMENTS[name], values, rowMode: 'array' });

  async function transaction(work) {
    await client.query('BEGIN');
    try {
      const result = await work();
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    }
  }

  const loadBooks = async () => (await run('allBooks')).rows.map(toBook);
  const findAuthor = async (id) => toAuthor((await run('oneAuthor', [id])).rows[0]);

  async function savePages(books) {
    const { rowCount } = await run('setPages', [list(books, (book) => book.id), list(books, (book) => book.pages)]);
    if (rowCount !== books.length) throw new Error('A book is gone.');
  }

  async function insertAuthors(drafts) {
    const { rows: authorIds } = await run('insertAuthors', [
      list(drafts, (draft) => quoted(draft.name)),
      list(drafts, (draft) => quoted(draft.email)),
      list(drafts, (draft) => instant(draft.born)),
      list(drafts, (draft) => (draft.active ? 't' : 'f')),
    ]);
    const books = [];
    const authors = drafts.map((draft, index) => {
      const author = newAuthor(+authorIds[index][0], draft);
      author.books = draft.books.map((book) => newBook(0, book, author.id));
      books.push(...author.books);
      return author;
    });
    const { rows: bookIds } = await run('insertBooks', [
      list(books, (book) => quoted(book.title)),
      list(books, (book) => book.price),
      list(books, (book) => book.pages),
      list(books, (book) => instant(book.published)),
      list(books, (book) => book.authorId),
    ]);
    books.forEach((book, index) => (book.id = +bookIds[index][0]));
    return authors;
  }

  return {
    insertAuthors: (drafts) => transaction(() => insertAuthors(drafts)),
    loadBooks,
    loadAuthorsWithBooks: async () => attachBooks((await run('allAuthors')).rows.map(toAuthor), await loadBooks()),
    findAuthor,
    addPages: (isChosen) =>
      transaction(async () => {
        const books = await loadBooks();
        const chosen = books.filter(isChosen);
        for (const book of chosen) book.pages++;
        await savePages(chosen);
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(async () => {
        const { name, version } = await findAuthor(id);
        const { rowCount } = await run('setName', [name + suffix, version + 1, id, version]);
        if (rowCount !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    async trackBooks() {
      const books = await loadBooks();
      const changed = watchBooks(books);
      return { books, flush: () => savePages(changed()) };
    },
    holdBooks: async () => ({ books: await loadBooks() }),
    close: () => client.end(),
  };
}

module.exports = { open };
