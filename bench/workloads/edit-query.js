const assert = require('node:assert/strict');
const data = require('../data/books');
const { editsOf, trackedBooks } = require('../data/edits');
const { scaled } = require('../data/table');

const EDITS = 25;

module.exports = {
  title: 'Edit then query, 25 times, among 10,000',
  model: 'books',
  pinned: true,
  at(scale) {
    const authors = scaled(1000, scale);
    const { ofRun, changed, stored } = editsOf(authors, EDITS);
    return {
      tables: data.tables(authors),
      prepare: trackedBooks,
      async run(_, { books, transaction, findByPages }, nth) {
        const answers = [];
        await transaction(async () => {
          for (const { id, pages } of ofRun(nth)) {
            const edited = books[id - 1];
            edited.pages = pages;
            answers.push({ edited, found: await findByPages(Math.ceil(id / data.BOOKS_EACH), pages) });
          }
        });
        return answers;
      },
      check(answers) {
        assert.equal(answers.length, EDITS);
        for (const { edited, found } of answers) {
          assert.ok(found.length === 1 && found[0] === edited, `The query did not give the edited book ${edited.id}.`);
        }
      },
      changed,
      stored,
    };
  },
};
