const { attachBooks, mergeGraphs, newAuthor, newBook, watchBooks } = require('./objects');
const { connect, instant, list, quoted, toDate } = require('./postgres');

const AUTHORS = 'SELECT id, name, email, born, active, version FROM author';
const BOOKS = 'SELECT id, title, price, pages, published, author_id FROM book';
const STATEMENTS = {
  allAuthors: AUTHORS,
  oneAuthor: `${AUTHORS} WHERE id = $1`,
  someAuthors: `${AUTHORS} WHERE id = ANY($1)`,
  allBooks: BOOKS,
  booksOfAuthors: `${BOOKS} WHERE author_id = ANY($1)`,
  booksByPages: `${BOOKS} WHERE author_id = $1 AND pages = $2`,
  authorWithBooks: `SELECT b.id, title, price, pages, published, a.id, name, email, born, active, version
    FROM author a LEFT JOIN book b ON b.author_id = a.id WHERE a.id = $1`,
  totals: `SELECT author_id, count(*), sum(price), max(pages) FROM book
    WHERE author_id BETWEEN $1 AND $2 GROUP BY author_id ORDER BY author_id`,
  setName: 'UPDATE author SET name = $1, version = $2 WHERE id = $3 AND version = $4',
  setNames: `UPDATE author SET name = v.name, version = v.version + 1
    FROM unnest($1::int[], $2::text[], $3::int[]) AS v(id, name, version)
    WHERE author.id = v.id AND author.version = v.version`,
  setPagesOfOne: 'UPDATE book SET pages = $1 WHERE id = $2',
  setPages: 'UPDATE book SET pages = v.pages FROM unnest($1::int[], $2::int[]) AS v(id, pages) WHERE book.id = v.id',
  insertAuthors: `INSERT INTO author (name, email, born, active)
    SELECT * FROM unnest($1::text[], $2::text[], $3::timestamptz[], $4::boolean[]) RETURNING id`,
  insertBooks: `INSERT INTO book (title, price, pages, published, author_id)
    SELECT * FROM unnest($1::text[], $2::numeric[], $3::int[], $4::timestamptz[], $5::int[]) RETURNING id`,
};

const toAuthor = (row) => ({
  id: +row[0],
  name: row[1],
  email: row[2],
  born: toDate(row[3]),
  active: row[4] === 't',
  version: +row[5],
  books: undefined,
});

const toBook = (row) => ({
  id: +row[0],
  title: row[1],
  price: row[2],
  pages: +row[3],
  published: toDate(row[4]),
  authorId: +row[5],
});

const idOf = (object) => object.id;
const loadBooks = async (run) => (await run('allBooks')).rows.map(toBook);
const findAuthor = async (run, id) => toAuthor((await run('oneAuthor', [id])).rows[0]);

async function savePages(run, books) {
  if (books.length === 0) return;
  const { rowCount } = await (books.length === 1
    ? run('setPagesOfOne', [books[0].pages, books[0].id])
    : run('setPages', [list(books, idOf), list(books, (book) => book.pages)]));
  if (rowCount !== books.length) throw new Error('A book is gone.');
}

async function insertAuthors(run, drafts) {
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

async function mergeAuthors(run, graphs) {
  const ids = [list(graphs, idOf)];
  const authors = (await run('someAuthors', ids)).rows.map(toAuthor);
  const books = (await run('booksOfAuthors', ids)).rows.map(toBook);
  const { renamed, repaged } = mergeGraphs(graphs, attachBooks(authors, books), books);
  const { rowCount } = await run('setNames', [
    list(renamed, idOf),
    list(renamed, (author) => quoted(author.name)),
    list(renamed, (author) => author.version++),
  ]);
  if (rowCount !== renamed.length) throw new Error('An author is stale.');
  await savePages(run, repaged);
  return authors;
}

async function open(target, load) {
  const { run, transaction, close } = await connect(target, load, STATEMENTS);
  const loadAuthorsWithBooks = async () =>
    attachBooks((await run('allAuthors')).rows.map(toAuthor), await loadBooks(run));

  return {
    insertAuthors: (drafts) => transaction((run) => insertAuthors(run, drafts)),
    loadBooks: () => loadBooks(run),
    loadAuthorsWithBooks,
    findAuthor: (id) => findAuthor(run, id),
    async findAuthorWithBooks(id) {
      const { rows } = await run('authorWithBooks', [id]);
      const author = toAuthor(rows[0].slice(5));
      author.books = rows[0][0] === null ? [] : rows.map(toBook);
      return author;
    },
    totalsByAuthor: async (first, last) =>
      (await run('totals', [first, last])).rows.map((row) => [+row[0], +row[1], row[2], +row[3]]),
    addPages: (isChosen) =>
      transaction(async (run) => {
        const books = await loadBooks(run);
        const chosen = books.filter(isChosen);
        for (const book of chosen) book.pages++;
        await savePages(run, chosen);
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(async (run) => {
        const { name, version } = await findAuthor(run, id);
        const { rowCount } = await run('setName', [name + suffix, version + 1, id, version]);
        if (rowCount !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    loadDetachedAuthors: loadAuthorsWithBooks,
    mergeAuthors: (graphs) => transaction((run) => mergeAuthors(run, graphs)),
    async trackBooks() {
      const books = await loadBooks(run);
      const byId = new Map(books.map((book) => [book.id, book]));
      const changed = watchBooks(books);
      const flush = () => savePages(run, changed());
      return {
        books,
        flush,
        transaction: (work) => transaction(() => work().then(flush)),
        async findByPages(authorId, pages) {
          await flush();
          return (await run('booksByPages', [authorId, pages])).rows.map((row) => byId.get(+row[0]) ?? toBook(row));
        },
      };
    },
    holdBooks: async () => ({ books: await loadBooks(run) }),
    close,
  };
}

module.exports = { open };
