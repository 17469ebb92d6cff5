const data = require('../data/books');
const { scaled } = require('../data/table');
const { assertRows } = require('../lib/checks');

const isChosen = (id) => id % data.BOOKS_EACH === 0;
const bookAfter = (runs) => (id) => data.longerBook(id, isChosen(id) ? runs : 0);

module.exports = {
  title: 'Merge 1,000 detached graphs',
  model: 'books',
  at(scale) {
    const authors = scaled(1000, scale);
    const authorsAfter = (runs) => data.authorTable(authors, (id) => data.renamedAuthor(id, runs));
    return {
      tables: data.tables(authors),
      async before(library) {
        const graphs = await library.loadDetachedAuthors();
        for (const author of graphs) {
          author.name += data.MARK;
          for (const book of author.books) if (isChosen(book.id)) book.pages++;
        }
        return graphs;
      },
      run: (library, graphs) => library.mergeAuthors(graphs),
      check(merged, nth) {
        assertRows(merged, authorsAfter(nth).rows(), data.AUTHOR);
        for (const { id, books } of merged) assertRows(books, data.booksOf(id, bookAfter(nth)), data.BOOK);
      },
      stored: (runs) => [authorsAfter(runs), data.bookTable(authors, bookAfter(runs))],
    };
  },
};
