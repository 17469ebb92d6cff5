const assert = require('node:assert/strict');
const data = require('../data/books');
const { range, scaled } = require('../data/table');
const { assertRow, assertRows } = require('../lib/checks');
const { quantile } = require('../lib/statistics');

const CLIENTS = 64;
const AUTHORS = 1000;

/** One request in ten renames the client's own author. The others read authors that nobody changes. */
const writes = (client, request) => (client + request) % 10 === 0;
const authorToRead = (client, request) => CLIENTS + 1 + ((client * 131 + request * 17) % (AUTHORS - CLIENTS));

module.exports = {
  title: '64 concurrent clients, 1,280 requests',
  model: 'books',
  pooled: true,
  at(scale) {
    const requests = range(scaled(20, scale));
    const writesOf = (client) => (client <= CLIENTS ? requests.filter((request) => writes(client, request)).length : 0);
    const authorsAfter = (runs) => data.authorTable(AUTHORS, (id) => data.renamedAuthor(id, runs * writesOf(id)));
    return {
      tables: data.tables(AUTHORS),
      async run(library) {
        const reads = [];
        const latencies = [];
        async function serve(client) {
          for (const request of requests) {
            const sent = performance.now();
            // A request arrives through the event loop, so it waits for the others even with a synchronous driver.
            await new Promise(setImmediate);
            const id = authorToRead(client, request);
            if (writes(client, request)) await library.appendToName(client, data.MARK);
            else reads.push({ id, author: await library.findAuthorWithBooks(id) });
            latencies.push(performance.now() - sent);
          }
        }
        await Promise.all(range(CLIENTS).map(serve));
        return { reads, latencies };
      },
      check({ reads, latencies }) {
        assert.equal(latencies.length, CLIENTS * requests.length);
        for (const { id, author } of reads) {
          assertRow(author, data.author(id), data.AUTHOR);
          assertRows(author.books, data.booksOf(id), data.BOOK);
        }
      },
      figures: ({ latencies }, time) => ({
        throughput: (latencies.length / time) * 1000,
        p99: quantile(latencies, 0.99),
      }),
      changed: (runs) => [authorsAfter(runs)],
      stored: (runs) => [authorsAfter(runs), data.bookTable(AUTHORS)],
    };
  },
};
