const { newAuthor, newBook } = require('../floor/objects');
const { columnTypes, openDataSource } = require('./data-source');

/** On SQLite it reads the rows back with an OR for each, and SQLite takes under 1,000 of those. */
const INSERT_CHUNK = 500;
/** The time that `save` takes grows with the square of its entities, so it is given few at once. */
const SAVE_CHUNK = 20;

function defineModel(target, load) {
  const { EntitySchema } = load('typeorm');
  const { int, string, boolean, decimal, timestamp } = columnTypes(target);
  const id = { ...int, primary: true, generated: true };
  const Author = new EntitySchema({
    name: 'Author',
    columns: { id, name: string, email: string, born: timestamp, active: boolean, version: { ...int, version: true } },
    relations: { books: { type: 'one-to-many', target: 'Book', inverseSide: 'author', cascade: ['update'] } },
  });
  const Book = new EntitySchema({
    name: 'Book',
    columns: {
      id,
      title: string,
      price: decimal,
      pages: int,
      published: timestamp,
      authorId: { ...int, name: 'author_id' },
    },
    relations: {
      author: { type: 'many-to-one', target: 'Author', joinColumn: { name: 'author_id' }, nullable: false },
    },
  });
  return { Author, Book };
}

/** `insert` writes many rows in a statement and sets their ids, which `save` does not do on SQLite. */
async function insertAll(manager, entity, objects) {
  for (let start = 0; start < objects.length; start += INSERT_CHUNK) {
    await manager.insert(entity, objects.slice(start, start + INSERT_CHUNK));
  }
}

async function open(target, load) {
  const { Author, Book } = defineModel(target, load);
  const source = await openDataSource(target, load, [Author, Book]);
  const { manager } = source;

  // On SQLite all callers share one connection, so concurrent transactions must take turns.
  let last = Promise.resolve();
  const transaction =
    target.kind === 'sqlite' && target.pooled
      ? (work) => (last = last.then(() => source.transaction(work)))
      : (work) => source.transaction(work);

  const withBooks = () => manager.createQueryBuilder(Author, 'a').leftJoinAndSelect('a.books', 'b');
  const loadBooks = (from = manager) => from.createQueryBuilder(Book, 'b').getMany();
  const findAuthor = (id, from = manager) => from.createQueryBuilder(Author, 'a').where('a.id = :id', { id }).getOne();

  return {
    insertAuthors: (drafts) =>
      transaction(async (tx) => {
        const authors = drafts.map((draft) => newAuthor(undefined, draft));
        await insertAll(tx, Author, authors);
        authors.forEach(
          (author, at) => (author.books = drafts[at].books.map((book) => newBook(undefined, book, author.id))),
        );
        await insertAll(
          tx,
          Book,
          authors.flatMap(({ books }) => books),
        );
        return authors;
      }),
    loadBooks,
    loadAuthorsWithBooks: () => withBooks().getMany(),
    findAuthor,
    findAuthorWithBooks: (id) => withBooks().where('a.id = :id', { id }).getOne(),
    async totalsByAuthor(first, last) {
      const rows = await manager
        .createQueryBuilder(Book, 'b')
        .select('b.authorId', 'author')
        .addSelect('count(*)', 'books')
        .addSelect('sum(b.price)', 'total')
        .addSelect('max(b.pages)', 'longest')
        .where('b.authorId BETWEEN :first AND :last', { first, last })
        .groupBy('b.authorId')
        .orderBy('b.authorId')
        .getRawMany();
      return rows.map((row) => [row.author, row.books, row.total, row.longest]);
    },
    addPages: (isChosen) =>
      transaction(async (tx) => {
        const books = await loadBooks(tx);
        for (const book of books) if (isChosen(book)) await tx.update(Book, book.id, { pages: ++book.pages });
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(async (tx) => {
        const { name, version } = await findAuthor(id, tx);
        const { affected } = await tx.update(Author, { id, version }, { name: name + suffix });
        if (affected !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    loadDetachedAuthors: () => withBooks().getMany(),
    mergeAuthors: (graphs) => transaction((tx) => tx.save(Author, graphs, { chunk: SAVE_CHUNK })),
    holdBooks: async () => ({ books: await loadBooks() }),
    close: () => source.destroy(),
  };
}

module.exports = { open };
