const { assertStored } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;
const TRANSACTIONS = 500;

module.exports = {
  title: '500 versioned read-modify-write transactions',
  targets: { postgres: 1.3, sqlite: 2.5 },
  authors: AUTHORS,
  reseeds: true,
  pinned: true,
  async run(library) {
    for (let id = 1; id <= TRANSACTIONS; id++) {
      const pending = library.appendToName(id, ' Jr');
      if (pending) await pending;
    }
  },
  async check(_, database) {
    const expected = data
      .authors(AUTHORS)
      .map((author) => (author.id <= TRANSACTIONS ? { ...author, name: `${author.name} Jr`, version: 2 } : author));
    await assertStored(database, expected, data.booksOfAuthors(AUTHORS));
  },
};
