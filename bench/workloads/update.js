const { assertBooks, assertStored } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;
const isChosen = (book) => book.id % 10 === 0;

module.exports = {
  title: 'Load 10,000, change 1,000, commit',
  targets: { postgres: 1.2, sqlite: 1.6 },
  authors: AUTHORS,
  reseeds: true,
  run: (library) => library.addPages(isChosen),
  async check(books, database) {
    const expected = data.booksOfAuthors(AUTHORS);
    for (const book of expected.filter(isChosen)) book.pages++;
    assertBooks(books, expected);
    await assertStored(database, data.authors(AUTHORS), expected);
  },
};
