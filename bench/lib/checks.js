const assert = require('node:assert/strict');

/** What is compared of a library's object. Libraries differ in whether a price keeps its trailing zeros. */
const authorValues = ({ id, name, email, born, active, version }) => [id, name, email, born.getTime(), active, version];
const bookValues = (book) => [
  book.id,
  book.title,
  Number(book.price),
  book.pages,
  book.published.getTime(),
  book.authorId ?? book.author.id,
];

const byId = (objects) => [...objects].sort((a, b) => a.id - b.id);

function assertSame(actual, expected, valuesOf) {
  assert.equal(actual.length, expected.length, `Expected ${expected.length} objects, and found ${actual.length}.`);
  expected.forEach((each, index) => assert.deepEqual(valuesOf(actual[index]), valuesOf(each)));
}

const assertAuthors = (actual, expected) => assertSame(byId(actual), byId(expected), authorValues);
const assertBooks = (actual, expected) => assertSame(byId(actual), byId(expected), bookValues);

/** Reads both tables whole, on a connection of the harness's own. */
async function assertStored(database, authors, books) {
  assertAuthors(await database.authors(), authors);
  assertBooks(await database.books(), books);
}

module.exports = { assertAuthors, assertBooks, assertStored };
