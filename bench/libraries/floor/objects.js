// What the two floors share: the work on plain authors and books.
const newAuthor = (id, { name, email, born, active }) => ({ id, name, email, born, active, version: 1, books: [] });
const newBook = (id, { title, price, pages, published }, authorId) => ({
  id,
  title,
  price,
  pages,
  published,
  authorId,
});

function attachBooks(authors, books) {
  const byId = new Map();
  for (const author of authors) byId.set(author.id, (author.books = []));
  for (const book of books) byId.get(book.authorId).push(book);
  return authors;
}

/** Gives a function that finds the books which have changed, in any field, since it was last called. */
function watchBooks(books) {
  const keep = ({ title, price, pages, published, authorId }) => ({
    title,
    price,
    pages,
    time: published.getTime(),
    authorId,
  });
  const kept = books.map(keep);
  return () => {
    const changed = [];
    for (let index = 0; index < books.length; index++) {
      const book = books[index];
      const old = kept[index];
      if (
        book.title !== old.title ||
        book.price !== old.price ||
        book.pages !== old.pages ||
        book.published.getTime() !== old.time ||
        book.authorId !== old.authorId
      ) {
        changed.push(book);
        kept[index] = keep(book);
      }
    }
    return changed;
  };
}

/**
 * Copies detached graphs onto the stored ones, and gives the authors and books that this changed. Like an ORM, it
 * compares every field. The workload changes only names and page counts, so those are all that it can save.
 */
function mergeGraphs(graphs, authors, books) {
  const authorsById = new Map(authors.map((author) => [author.id, author]));
  const booksById = new Map(books.map((book) => [book.id, book]));
  const renamed = [];
  const repaged = [];
  for (const graph of graphs) {
    const author = authorsById.get(graph.id);
    if (author?.version !== graph.version) throw new Error(`Author ${graph.id} is stale.`);
    if (
      author.email !== graph.email ||
      author.born.getTime() !== graph.born.getTime() ||
      author.active !== graph.active ||
      author.books.length !== graph.books.length
    ) {
      throw new Error(`Author ${graph.id} has a change that cannot be saved.`);
    }
    if (author.name !== graph.name) {
      author.name = graph.name;
      renamed.push(author);
    }
    for (const given of graph.books) {
      const book = booksById.get(given.id);
      if (
        book?.authorId !== author.id ||
        book.title !== given.title ||
        book.price !== given.price ||
        book.published.getTime() !== given.published.getTime()
      ) {
        throw new Error(`Book ${given.id} has a change that cannot be saved.`);
      }
      if (book.pages === given.pages) continue;
      book.pages = given.pages;
      repaged.push(book);
    }
  }
  return { renamed, repaged };
}

module.exports = { attachBooks, mergeGraphs, newAuthor, newBook, watchBooks };
