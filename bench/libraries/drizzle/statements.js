// The prepared statements on authors and books that both databases have.
const { AUTHOR, BOOK } = require('../../data/books');
const { defineTable } = require('./database');

const defineTables = (target, load) => ({
  author: defineTable(target, load, 'author', AUTHOR),
  book: defineTable(target, load, 'book', BOOK),
});

/** SQLite ignores the names. */
function prepareStatements(db, { author, book }, load) {
  const { and, between, count, eq, max, sql, sum } = load('drizzle-orm');
  const given = sql.placeholder;
  return {
    allAuthors: db.select().from(author).prepare('allAuthors'),
    oneAuthor: db
      .select()
      .from(author)
      .where(eq(author.id, given('id')))
      .prepare('oneAuthor'),
    allBooks: db.select().from(book).prepare('allBooks'),
    booksOfAuthor: db
      .select()
      .from(book)
      .where(eq(book.authorId, given('id')))
      .prepare('booksOfAuthor'),
    totals: db
      .select({ author: book.authorId, books: count(), total: sum(book.price), longest: max(book.pages) })
      .from(book)
      .where(between(book.authorId, given('first'), given('last')))
      .groupBy(book.authorId)
      .orderBy(book.authorId)
      .prepare('totals'),
    setName: db
      .update(author)
      .set({ name: given('name'), version: given('next') })
      .where(and(eq(author.id, given('id')), eq(author.version, given('version'))))
      .prepare('setName'),
  };
}

const totalsRow = (row) => [row.author, row.books, row.total, row.longest];

module.exports = { defineTables, prepareStatements, totalsRow };
