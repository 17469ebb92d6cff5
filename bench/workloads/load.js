const { assertBooks } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;

module.exports = {
  title: 'Load 10,000 books',
  targets: { postgres: 1.1, sqlite: 1.5 },
  authors: AUTHORS,
  run: (library) => library.loadBooks(),
  check: (books) => assertBooks(books, data.booksOfAuthors(AUTHORS)),
};
