const { attachBooks, newAuthor, newBook } = require('../floor/objects');
const { connect } = require('./database');
const { defineTables, prepareStatements, totalsRow } = require('./statements');

async function open(target, load) {
  const { eq, sql } = load('drizzle-orm');
  const { db, close } = await connect(target, load);
  const { author, book } = defineTables(target, load);
  const { allAuthors, oneAuthor, allBooks, booksOfAuthor, totals, setName } = prepareStatements(
    db,
    { author, book },
    load,
  );
  const placeholders = (...fields) => Object.fromEntries(fields.map((field) => [field, sql.placeholder(field)]));
  const insertAuthor = db
    .insert(author)
    .values(placeholders('name', 'email', 'born', 'active'))
    .prepare();
  const insertBook = db
    .insert(book)
    .values(placeholders('title', 'price', 'pages', 'published', 'authorId'))
    .prepare();
  const setPages = db
    .update(book)
    .set(placeholders('pages'))
    .where(eq(book.id, sql.placeholder('id')))
    .prepare();
  const transaction = (work) => db.transaction(work, { behavior: 'immediate' });

  function insertGraph(draft) {
    const inserted = newAuthor(insertAuthor.run(draft).lastInsertRowid, draft);
    for (const bookDraft of draft.books) {
      const row = newBook(0, bookDraft, inserted.id);
      row.id = insertBook.run(row).lastInsertRowid;
      inserted.books.push(row);
    }
    return inserted;
  }

  return {
    insertAuthors: (drafts) => transaction(() => drafts.map(insertGraph)),
    loadBooks: () => allBooks.all(),
    loadAuthorsWithBooks: () => attachBooks(allAuthors.all(), allBooks.all()),
    findAuthor: (id) => oneAuthor.get({ id }),
    findAuthorWithBooks: (id) => Object.assign(oneAuthor.get({ id }), { books: booksOfAuthor.all({ id }) }),
    totalsByAuthor: (first, last) => totals.all({ first, last }).map(totalsRow),
    addPages: (isChosen) =>
      transaction(() => {
        const books = allBooks.all();
        for (const row of books) if (isChosen(row)) setPages.run({ id: row.id, pages: ++row.pages });
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(() => {
        const { name, version } = oneAuthor.get({ id });
        const { changes } = setName.run({ id, version, name: name + suffix, next: version + 1 });
        if (changes !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    holdBooks: () => ({ books: allBooks.all() }),
    close,
  };
}

module.exports = { open };
