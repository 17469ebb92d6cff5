// Edits to books that a library keeps from run to run. Each sets a page count that no book has had, so it is a change
// even to a copy that has missed another library's edits.
const data = require('./books');
const { range, withRows } = require('./table');

function editsOf(authors, eachRun) {
  const books = authors * data.BOOKS_EACH;
  const edit = (nth) => ({ id: ((nth * 7919) % books) + 1, pages: data.EDITED_PAGES + nth });
  const pagesAfter = (runs) =>
    new Map(
      range(runs * eachRun)
        .map(edit)
        .map(({ id, pages }) => [id, pages]),
    );
  const bookWith = (id, pages) => Object.assign(data.book(id), pages && { pages });
  return {
    ofRun: (run) => range(eachRun).map((nth) => edit((run - 1) * eachRun + nth)),
    changed(runs) {
      const rows = [...pagesAfter(runs)].map(([id, pages]) => bookWith(id, pages));
      return [withRows(data.bookTable(authors), rows, `pages >= ${data.EDITED_PAGES}`)];
    },
    stored(runs) {
      const pages = pagesAfter(runs);
      return [data.authorTable(authors), data.bookTable(authors, (id) => bookWith(id, pages.get(id)))];
    },
  };
}

/** What `trackBooks` gives, with the books in the order of their ids. */
async function trackedBooks(library) {
  const tracked = await library.trackBooks();
  return { ...tracked, books: tracked.books.toSorted((a, b) => a.id - b.id) };
}

module.exports = { editsOf, trackedBooks };
