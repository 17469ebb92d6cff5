const data = require('../data/books');
const { scaled } = require('../data/table');

module.exports = {
  title: '500 versioned read-modify-write transactions',
  targets: { postgres: 1.3, sqlite: 2.5 },
  model: 'books',
  pinned: true,
  at(scale) {
    const [authors, transactions] = [scaled(1000, scale), scaled(500, scale)];
    const authorsAfter = (runs) =>
      data.authorTable(authors, (id) => data.renamedAuthor(id, id <= transactions ? runs : 0));
    return {
      tables: data.tables(authors),
      async run(library) {
        for (let id = 1; id <= transactions; id++) {
          const pending = library.appendToName(id, data.MARK);
          if (pending) await pending;
        }
      },
      changed: (runs) => [authorsAfter(runs)],
      stored: (runs) => [authorsAfter(runs), data.bookTable(authors)],
    };
  },
};
