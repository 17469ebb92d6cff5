const assert = require('node:assert/strict');
const { assertAuthors } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;
const IDS = data.range(2000).map((nth) => ((nth * 7) % AUTHORS) + 1);

module.exports = {
  title: '2,000 finds by id, each in a new manager',
  targets: { postgres: 1.2, sqlite: 2.5 },
  authors: AUTHORS,
  pinned: true,
  async run(library) {
    const found = [];
    for (const id of IDS) {
      // A synchronous library is not made to wait for a promise.
      const author = library.findAuthor(id);
      found.push(author.then ? await author : author);
    }
    return found;
  },
  check(found) {
    IDS.forEach((id, index) => assertAuthors([found[index]], [data.author(id)]));
    assert.equal(new Set(found).size, IDS.length, 'Two finds gave the same object, so one came from a cache.');
  },
};
