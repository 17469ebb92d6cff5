const assert = require('node:assert/strict');
const data = require('../data/books');
const { range, scaled } = require('../data/table');

const AUTHORS_EACH = 20;

const cents = (price) => Math.round(Number(price) * 100);

function totalsOf(authorId) {
  const books = data.booksOf(authorId);
  const total = books.reduce((sum, { price }) => sum + cents(price), 0);
  return [authorId, books.length, total, Math.max(...books.map(({ pages }) => pages))].join();
}

module.exports = {
  title: '250 aggregate queries of 20 groups',
  model: 'books',
  pinned: true,
  at(scale) {
    const authors = Math.max(scaled(1000, scale), AUTHORS_EACH);
    const firsts = range(scaled(250, scale)).map((nth) => ((nth * 37) % (authors - AUTHORS_EACH + 1)) + 1);
    return {
      tables: data.tables(authors),
      async run(library) {
        const answers = [];
        for (const first of firsts) answers.push(await library.totalsByAuthor(first, first + AUTHORS_EACH - 1));
        return answers;
      },
      check(answers) {
        const expected = range(authors).map(totalsOf);
        firsts.forEach((first, index) => {
          const found = answers[index].map(([id, count, total, longest]) => [id, count, cents(total), longest].join());
          assert.deepEqual(found, expected.slice(first - 1, first - 1 + AUTHORS_EACH));
        });
      },
    };
  },
};
