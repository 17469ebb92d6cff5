const data = require('../data/books');
const { scaled } = require('../data/table');
const { assertRows } = require('../lib/checks');

module.exports = {
  title: 'Load 10,000 books',
  targets: { postgres: 1.1, sqlite: 1.5 },
  model: 'books',
  at(scale) {
    const authors = scaled(1000, scale);
    return {
      tables: data.tables(authors),
      run: (library) => library.loadBooks(),
      check: (books) => assertRows(books, data.bookTable(authors).rows(), data.BOOK),
    };
  },
};
