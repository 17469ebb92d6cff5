// Authors with ten books each.
const { columnsOf, range, table } = require('./table');

const BOOKS_EACH = 10;
const DAY = 86_400_000;
/** More than any book has at first, so that edited books can be told from the rest. */
const EDITED_PAGES = 1000;

const AUTHOR = columnsOf({
  id: 'generated',
  name: 'string',
  email: 'string',
  born: 'timestamp',
  active: 'boolean',
  version: 'version',
});
const BOOK = columnsOf({
  id: 'generated',
  title: 'string',
  price: 'decimal',
  pages: 'int',
  published: 'timestamp',
  authorId: 'int>author',
});

const priceOf = (id) => ((500 + ((id * 37) % 4500)) / 100).toFixed(2);

function author(id) {
  const born = new Date(Date.UTC(1950, 0, 1) + id * DAY);
  return { id, name: `Author ${id}`, email: `author${id}@example.com`, born, active: id % 3 !== 0, version: 1 };
}

function book(id) {
  return {
    id,
    title: `The book numbered ${id}`,
    price: priceOf(id),
    pages: 100 + (id % 700),
    published: new Date(Date.UTC(2000, 0, 1) + id * 3_601_001),
    authorId: Math.ceil(id / BOOKS_EACH),
  };
}

/** Each workload that renames an author adds one of these. */
const MARK = '+';

function renamedAuthor(id, times) {
  const row = author(id);
  return { ...row, name: row.name + MARK.repeat(times), version: 1 + times };
}

function longerBook(id, morePages) {
  const row = book(id);
  row.pages += morePages;
  return row;
}

const booksOf = (authorId, row = book) => range(BOOKS_EACH).map((nth) => row((authorId - 1) * BOOKS_EACH + nth));
const authorTable = (authors, row = author) => table('author', AUTHOR, authors, row);
const bookTable = (authors, row = book) => table('book', BOOK, authors * BOOKS_EACH, row);
const tables = (authors) => [authorTable(authors), bookTable(authors)];

module.exports = {
  AUTHOR,
  BOOK,
  BOOKS_EACH,
  EDITED_PAGES,
  MARK,
  author,
  authorTable,
  book,
  bookTable,
  booksOf,
  longerBook,
  priceOf,
  renamedAuthor,
  tables,
};
