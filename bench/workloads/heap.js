const { assertBooks } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 5000;

async function liveBytes() {
  // A turn of the event loop lets go of what finished calls still held.
  await new Promise(setImmediate);
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

module.exports = {
  title: 'Heap per managed entity',
  unit: 'bytes',
  targets: { postgres: 550, sqlite: 550 },
  authors: AUTHORS,
  async measure(library) {
    // A driver may keep its last result. A small one takes its place on both sides of the measurement.
    await library.findAuthor(1);
    const before = await liveBytes();
    const held = await library.holdBooks();
    await library.findAuthor(1);
    return { value: ((await liveBytes()) - before) / held.books.length, result: held };
  },
  check: ({ books }) => assertBooks(books, data.booksOfAuthors(AUTHORS)),
};
