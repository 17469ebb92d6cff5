const data = require('../data/books');
const { scaled } = require('../data/table');
const { assertRows } = require('../lib/checks');
const { liveBytes } = require('../lib/memory');

module.exports = {
  title: 'Heap per managed entity',
  unit: 'bytes',
  targets: { postgres: 550, sqlite: 550 },
  model: 'books',
  exact: true,
  at(scale) {
    const authors = scaled(5000, scale);
    return {
      tables: data.tables(authors),
      async measure(library) {
        // A driver may keep its last result. A small one takes its place on both sides of the measurement.
        await library.findAuthor(1);
        const before = await liveBytes();
        const held = await library.holdBooks();
        await library.findAuthor(1);
        return { value: ((await liveBytes()) - before) / held.books.length, result: held };
      },
      check: ({ books }) => assertRows(books, data.bookTable(authors).rows(), data.BOOK),
    };
  },
};
