const { assertStored } = require('../lib/checks');
const data = require('../lib/data');

const AUTHORS = 1000;

module.exports = {
  title: 'Insert 1,000 authors with 10 books each',
  targets: { postgres: 1.1, sqlite: 1.5 },
  authors: 0,
  reseeds: true,
  prepare() {
    const drafts = data.authors(AUTHORS).map(({ id, version, ...author }) => ({ ...author, books: [] }));
    for (const { id, authorId, ...book } of data.booksOfAuthors(AUTHORS)) drafts[authorId - 1].books.push(book);
    return drafts;
  },
  run: (library, drafts) => library.insertAuthors(drafts),
  /** Ids are the library's to choose, but each object must hold that of its own row. */
  async check(inserted, database) {
    const authors = data.authors(AUTHORS).map((author, index) => ({ ...author, id: inserted[index].id }));
    const bookIds = inserted.flatMap((author) => [...author.books].map(({ id }) => id));
    const books = data
      .booksOfAuthors(AUTHORS)
      .map((book, index) => ({ ...book, id: bookIds[index], authorId: authors[book.authorId - 1].id }));
    await assertStored(database, authors, books);
  },
};
