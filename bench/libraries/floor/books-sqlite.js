const { attachBooks, mergeGraphs, newAuthor, newBook, watchBooks } = require('./objects');
const { connect, inserter, toDate } = require('./sqlite');
const { formatPrice, formatTimestamp } = require('./values');

const AUTHORS = 'SELECT id, name, email, born, active, version FROM author';
const BOOKS = 'SELECT id, title, price, pages, published, author_id FROM book';

const toAuthor = (row) => ({
  id: row[0],
  name: row[1],
  email: row[2],
  born: toDate(row[3]),
  active: row[4] === 1,
  version: row[5],
  books: undefined,
});

const toBook = (row) => ({
  id: row[0],
  title: row[1],
  price: formatPrice(row[2]),
  pages: row[3],
  published: toDate(row[4]),
  authorId: row[5],
});

function open(target, load) {
  const db = connect(target, load);
  const query = (sql) => db.prepare(sql).raw();
  const allAuthors = query(AUTHORS);
  const oneAuthor = query(`${AUTHORS} WHERE id = ?`);
  const someAuthors = query(`${AUTHORS} WHERE id IN (SELECT value FROM json_each(?))`);
  const allBooks = query(BOOKS);
  const booksOfAuthor = query(`${BOOKS} WHERE author_id = ?`);
  const booksOfAuthors = query(`${BOOKS} WHERE author_id IN (SELECT value FROM json_each(?))`);
  const booksByPages = query(`${BOOKS} WHERE author_id = ? AND pages = ?`);
  const totals = query(`SELECT author_id, count(*), sum(price), max(pages) FROM book
    WHERE author_id BETWEEN ? AND ? GROUP BY author_id ORDER BY author_id`);
  const setName = db.prepare('UPDATE author SET name = ?, version = ? WHERE id = ? AND version = ?');
  const setPages = db.prepare('UPDATE book SET pages = ? WHERE id = ?');
  const [begin, commit] = [db.prepare('BEGIN IMMEDIATE'), db.prepare('COMMIT')];
  const insertAuthorRows = inserter(db, 'author', ['name', 'email', 'born', 'active', 'version']);
  const insertBookRows = inserter(db, 'book', ['title', 'price', 'pages', 'published', 'author_id']);

  const loadBooks = () => allBooks.all().map(toBook);
  const loadAuthorsWithBooks = () => attachBooks(allAuthors.all().map(toAuthor), loadBooks());
  const findAuthor = (id) => toAuthor(oneAuthor.get(id));
  const savePages = (book) => {
    if (setPages.run(book.pages, book.id).changes !== 1) throw new Error(`Book ${book.id} is gone.`);
  };
  const saveName = (author) => {
    const { id, name, version } = author;
    if (setName.run(name, ++author.version, id, version).changes !== 1) throw new Error(`Author ${id} is stale.`);
  };

  return {
    insertAuthors: db.transaction((drafts) => {
      const authorValues = [];
      for (const { name, email, born, active } of drafts) {
        authorValues.push(name, email, formatTimestamp(born), active ? 1 : 0, 1);
      }
      const firstAuthorId = insertAuthorRows(authorValues);
      const bookValues = [];
      drafts.forEach(({ books }, index) => {
        for (const { title, price, pages, published } of books) {
          bookValues.push(title, Number(price), pages, formatTimestamp(published), firstAuthorId + index);
        }
      });
      let bookId = insertBookRows(bookValues);
      return drafts.map((draft, index) => {
        const author = newAuthor(firstAuthorId + index, draft);
        for (const book of draft.books) author.books.push(newBook(bookId++, book, author.id));
        return author;
      });
    }).immediate,
    loadBooks,
    loadAuthorsWithBooks,
    findAuthor,
    findAuthorWithBooks(id) {
      const author = findAuthor(id);
      author.books = booksOfAuthor.all(id).map(toBook);
      return author;
    },
    totalsByAuthor(first, last) {
      const rows = totals.all(first, last);
      for (const row of rows) row[2] = formatPrice(row[2]);
      return rows;
    },
    addPages: db.transaction((isChosen) => {
      const books = loadBooks();
      for (const book of books) {
        if (!isChosen(book)) continue;
        book.pages++;
        savePages(book);
      }
      return books;
    }).immediate,
    appendToName: db.transaction((id, suffix) => {
      const author = findAuthor(id);
      author.name += suffix;
      saveName(author);
    }).immediate,
    loadDetachedAuthors: loadAuthorsWithBooks,
    mergeAuthors: db.transaction((graphs) => {
      const ids = JSON.stringify(graphs.map(({ id }) => id));
      const authors = someAuthors.all(ids).map(toAuthor);
      const books = booksOfAuthors.all(ids).map(toBook);
      const { renamed, repaged } = mergeGraphs(graphs, attachBooks(authors, books), books);
      renamed.forEach(saveName);
      repaged.forEach(savePages);
      return authors;
    }).immediate,
    trackBooks() {
      const books = loadBooks();
      const byId = new Map(books.map((book) => [book.id, book]));
      const changed = watchBooks(books);
      const saveChanges = () => changed().forEach(savePages);
      return {
        books,
        flush: db.transaction(saveChanges).immediate,
        async transaction(work) {
          begin.run();
          try {
            await work();
            saveChanges();
            commit.run();
          } finally {
            if (db.inTransaction) db.exec('ROLLBACK');
          }
        },
        findByPages(authorId, pages) {
          saveChanges();
          return booksByPages.all(authorId, pages).map((row) => byId.get(row[0]) ?? toBook(row));
        },
      };
    },
    holdBooks: () => ({ books: loadBooks() }),
    close: () => db.close(),
  };
}

module.exports = { open };
