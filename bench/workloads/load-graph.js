const data = require('../data/books');
const { scaled } = require('../data/table');
const { assertRows } = require('../lib/checks');

module.exports = {
  title: 'Load 1,000 authors with their books',
  targets: { postgres: 1.2, sqlite: 1.6 },
  model: 'books',
  at(scale) {
    const authors = scaled(1000, scale);
    return {
      tables: data.tables(authors),
      run: (library) => library.loadAuthorsWithBooks(),
      check(loaded) {
        assertRows(loaded, data.authorTable(authors).rows(), data.AUTHOR);
        for (const { id, books } of loaded) assertRows(books, data.booksOf(id), data.BOOK);
      },
    };
  },
};
