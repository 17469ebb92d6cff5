const data = require('../data/books');
const { scaled } = require('../data/table');
const { assertRows } = require('../lib/checks');

const isChosen = (book) => book.id % 10 === 0;

module.exports = {
  title: 'Load 10,000, change 1,000, commit',
  targets: { postgres: 1.2, sqlite: 1.6 },
  model: 'books',
  at(scale) {
    const authors = scaled(1000, scale);
    const booksAfter = (runs) => data.bookTable(authors, (id) => data.longerBook(id, isChosen({ id }) ? runs : 0));
    return {
      tables: data.tables(authors),
      run: (library) => library.addPages(isChosen),
      check: (books, nth) => assertRows(books, booksAfter(nth).rows(), data.BOOK),
      changed: (runs) => [booksAfter(runs)],
      stored: (runs) => [data.authorTable(authors), booksAfter(runs)],
    };
  },
};
