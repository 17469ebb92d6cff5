const { assertStored } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 5000;

module.exports = {
  title: 'Flush 1 change among 50,000',
  targets: { postgres: 2, sqlite: 2 },
  authors: AUTHORS,
  prepare: async (library) => ({ ...(await library.trackBooks()), changed: [] }),
  run(_, { books, flush, changed }) {
    const book = books[(12_345 + changed.length * 7919) % books.length];
    book.pages++;
    changed.push(book.id);
    return flush();
  },
  async check(_, database, { changed }) {
    const expected = data.booksOfAuthors(AUTHORS);
    for (const id of changed) expected[id - 1].pages++;
    await assertStored(database, data.authors(AUTHORS), expected);
  },
};
