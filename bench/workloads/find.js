const assert = require('node:assert/strict');
const data = require('../data/books');
const { range, scaled } = require('../data/table');
const { assertRow } = require('../lib/checks');

module.exports = {
  title: '2,000 finds by id, each in a new manager',
  targets: { postgres: 1.2, sqlite: 2.5 },
  model: 'books',
  pinned: true,
  at(scale) {
    const authors = scaled(1000, scale);
    const ids = range(2 * authors).map((nth) => ((nth * 7) % authors) + 1);
    return {
      tables: data.tables(authors),
      async run(library) {
        const found = [];
        for (const id of ids) {
          // A synchronous library is not made to wait for a promise.
          const author = library.findAuthor(id);
          found.push(author.then ? await author : author);
        }
        return found;
      },
      check(found) {
        ids.forEach((id, index) => assertRow(found[index], data.author(id), data.AUTHOR));
        assert.equal(new Set(found).size, ids.length, 'Two finds gave the same object, so one came from a cache.');
      },
    };
  },
};
