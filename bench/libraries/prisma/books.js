const { newAuthor, newBook } = require('../floor/objects');
const { openClient } = require('./client');

const ONLY_ID = { id: true };

async function insertAuthors(tx, drafts) {
  const authorData = drafts.map(({ name, email, born, active }) => ({ name, email, born, active }));
  const authorIds = await tx.author.createManyAndReturn({ data: authorData, select: ONLY_ID });
  const authors = drafts.map((draft, index) => {
    const author = newAuthor(authorIds[index].id, draft);
    author.books = draft.books.map((book) => newBook(undefined, book, author.id));
    return author;
  });
  const books = authors.flatMap((author) => author.books);
  const bookIds = await tx.book.createManyAndReturn({ data: books, select: ONLY_ID });
  books.forEach((book, index) => (book.id = bookIds[index].id));
  return authors;
}

async function open(target, load) {
  const prisma = await openClient(target, load);
  // `updateMany` does not read the row back, as `update` does.
  return {
    insertAuthors: (drafts) => prisma.$transaction((tx) => insertAuthors(tx, drafts)),
    loadBooks: () => prisma.book.findMany(),
    loadAuthorsWithBooks: () => prisma.author.findMany({ include: { books: true } }),
    findAuthor: (id) => prisma.author.findUnique({ where: { id } }),
    findAuthorWithBooks: (id) => prisma.author.findUnique({ where: { id }, include: { books: true } }),
    async totalsByAuthor(first, last) {
      const rows = await prisma.book.groupBy({
        by: ['authorId'],
        where: { authorId: { gte: first, lte: last } },
        _count: true,
        _sum: { price: true },
        _max: { pages: true },
        orderBy: { authorId: 'asc' },
      });
      return rows.map((row) => [row.authorId, row._count, row._sum.price, row._max.pages]);
    },
    addPages: (isChosen) =>
      prisma.$transaction(async (tx) => {
        const books = await tx.book.findMany();
        for (const book of books) {
          if (isChosen(book)) await tx.book.updateMany({ where: { id: book.id }, data: { pages: ++book.pages } });
        }
        return books;
      }),
    appendToName: (id, suffix) =>
      prisma.$transaction(async (tx) => {
        const { name, version } = await tx.author.findUnique({ where: { id } });
        const data = { name: name + suffix, version: version + 1 };
        const { count } = await tx.author.updateMany({ where: { id, version }, data });
        if (count !== 1) throw new Error(`Author ${id} is stale.`);
      }),
    holdBooks: async () => ({ books: await prisma.book.findMany() }),
    close: () => prisma.$disconnect(),
  };
}

module.exports = { open };
