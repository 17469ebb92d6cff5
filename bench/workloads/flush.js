const data = require('../data/books');
const { editsOf, trackedBooks } = require('../data/edits');
const { scaled } = require('../data/table');

module.exports = {
  title: 'Flush 1 change among 50,000',
  targets: { postgres: 2, sqlite: 2 },
  model: 'books',
  at(scale) {
    const authors = scaled(5000, scale);
    const { ofRun, changed, stored } = editsOf(authors, 1);
    return {
      tables: data.tables(authors),
      prepare: trackedBooks,
      run(_, { books, flush }, nth) {
        const [{ id, pages }] = ofRun(nth);
        books[id - 1].pages = pages;
        return flush();
      },
      changed,
      stored,
    };
  },
};
