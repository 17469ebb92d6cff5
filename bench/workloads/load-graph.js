const { assertAuthors, assertBooks } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;

module.exports = {
  title: 'Load 1,000 authors with their books',
  targets: { postgres: 1.2, sqlite: 1.6 },
  authors: AUTHORS,
  run: (library) => library.loadAuthorsWithBooks(),
  check(authors) {
    assertAuthors(authors, data.authors(AUTHORS));
    for (const { id, books } of authors) {
      const expected = data.range(data.BOOKS_EACH).map((nth) => data.book((id - 1) * data.BOOKS_EACH + nth));
      assertBooks(books, expected);
    }
  },
};
