const { fromCheckout } = require('../../lib/checkout');
const {
  attachBooks,
  formatPrice,
  formatTimestamp,
  newAuthor,
  newBook,
  parseTimestamp,
  watchBooks,
} = require('./objects');

const AUTHORS = 'SELECT id, name, email, born, active, version FROM author';
const BOOKS = 'SELECT id, title, price, pages, published, author_id FROM book';
/** Rows in one INSERT. One statement for each row takes longer. */
const CHUNK = 100;

const toAuthor = (row) => ({
  id: row[0],
  name: row[1],
  email: row[2],
  born: parseTimestamp(row[3], row[3].length),
  active: row[4] === 1,
  version: row[5],
  books: undefined,
});

const toBook = (row) => ({
  id: row[0],
  title: row[1],
  price: formatPrice(row[2]),
  pages: row[3],
  published: parseTimestamp(row[4], row[4].length),
  authorId: row[5],
});

/** Gives a function that inserts rows of five values each, and gives the first of their consecutive ids. */
function inserter(db, into) {
  const statements = [];
  const prepare = (rows) => db.prepare(`INSERT INTO ${into} VALUES ${Array(rows).fill('(?, ?, ?, ?, ?)').join(', ')}`);
  return (values) => {
    let last;
    for (let start = 0; start < values.length; start += CHUNK * 5) {
      const chunk = values.slice(start, start + CHUNK * 5);
      const rows = chunk.length / 5;
      last = (statements[rows] ??= prepare(rows)).run(...chunk).lastInsertRowid;
    }
    return last - values.length / 5 + 1;
  };
}

function open({ file, pragmas }) {
  const db = new (fromCheckout('better-sqlite3'))(file);
  for (const [name, value] of Object.entries(pragmas)) db.pragma(`${name} = ${value}`);
  const allAuthors = db.prepare(AUTHORS).raw();
  const oneAuthor = db.prepare(`${AUTHORS} WHERE id = ?`).raw();
  const allBooks = db.prepare(BOOKS).raw();
  const setName = db.prepare('UPDATE author SET name = ?, version = ? WHERE id = ? AND version = ?');
  const setPages = db.prepare('UPDATE book SET pages = ? WHERE id = ?');
  const insertAuthorRows = inserter(db, 'author (name, email, born, active, version)');
  const insertBookRows = inserter(db, 'book (title, price, pages, published, author_id)');

  const loadBooks = () => allBooks.all().map(toBook);
  const findAuthor = (id) => toAuthor(oneAuthor.get(id));
  const savePages = (book) => {
    if (setPages.run(book.pages, book.id).changes !== 1) throw new Error(`Book ${book.id} is gone.`);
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
    loadAuthorsWithBooks: () => attachBooks(allAuthors.all().map(toAuthor), loadBooks()),
    findAuthor,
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
      const { name, version } = findAuthor(id);
      if (setName.run(name + suffix, version + 1, id, version).changes !== 1) throw new Error(`Author ${id} is stale.`);
    }).immediate,
    trackBooks() {
      const books = loadBooks();
      const changed = watchBooks(books);
      return { books, flush: db.transaction(() => changed().forEach(savePages)).immediate };
    },
    holdBooks: () => ({ books: loadBooks() }),
    close: () => db.close(),
  };
}

module.exports = { open };
