// The rows of every workload, as functions of their ids, so that any result can be checked.
const BOOKS_EACH = 10;
const DAY = 86_400_000;

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

function author(id) {
  const born = new Date(Date.UTC(1950, 0, 1) + id * DAY);
  return { id, name: `Author ${id}`, email: `author${id}@example.com`, born, active: id % 3 !== 0, version: 1 };
}

function book(id) {
  return {
    id,
    title: `The book numbered ${id}`,
    price: ((500 + ((id * 37) % 4500)) / 100).toFixed(2),
    pages: 100 + (id % 700),
    published: new Date(Date.UTC(2000, 0, 1) + id * 3_601_001),
    authorId: Math.ceil(id / BOOKS_EACH),
  };
}

const authors = (count) => range(count).map(author);
const booksOfAuthors = (count) => range(count * BOOKS_EACH).map(book);

module.exports = { BOOKS_EACH, author, authors, book, booksOfAuthors, range };
