const data = require('../data/books');
const { scaled } = require('../data/table');

module.exports = {
  title: 'Insert 1,000 authors with 10 books each',
  targets: { postgres: 1.1, sqlite: 1.5 },
  model: 'books',
  at(scale) {
    const authors = scaled(1000, scale);
    return {
      tables: data.tables(0),
      empties: true,
      prepare: () =>
        data
          .authorTable(authors)
          .rows()
          .map(({ id, name, email, born, active }) => {
            const books = data
              .booksOf(id)
              .map(({ title, price, pages, published }) => ({ title, price, pages, published }));
            return { name, email, born, active, books };
          }),
      run: (library, drafts) => library.insertAuthors(drafts),
      check: (inserted) => ({
        authorIds: inserted.map(({ id }) => id),
        bookIds: inserted.flatMap(({ books }) => [...books].map(({ id }) => id)),
      }),
      /** Ids are the library's to choose, but each object must hold that of its own row. */
      stored: (_, { authorIds, bookIds }) => [
        data.authorTable(authors, (nth) => Object.assign(data.author(nth), { id: authorIds[nth - 1] })),
        data.bookTable(authors, (nth) => {
          const book = data.book(nth);
          return Object.assign(book, { id: bookIds[nth - 1], authorId: authorIds[book.authorId - 1] });
        }),
      ],
    };
  },
};
