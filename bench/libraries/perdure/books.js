const { PRICE, openFactory, perdure } = require('./factory');

const { defineEntity, GeneratedValue, Id, ManyToOne, OneToMany, Version } = perdure;

class Author {
  constructor({ name, email, born, active, books }) {
    this.id = undefined;
    this.name = name;
    this.email = email;
    this.born = born;
    this.active = active;
    this.version = undefined;
    this.books = books.map((book) => new Book(book, this));
  }
}

class Book {
  constructor({ title, price, pages, published }, author) {
    this.id = undefined;
    this.title = title;
    this.price = price;
    this.pages = pages;
    this.published = published;
    this.author = author;
  }
}

defineEntity(Author, {
  fields: {
    id: [Id(), GeneratedValue(), { type: 'int' }],
    name: { type: 'string' },
    email: { type: 'string' },
    born: { type: 'timestamp' },
    active: { type: 'boolean' },
    version: Version(),
    books: OneToMany(() => Book, { mappedBy: 'author', cascade: ['PERSIST', 'MERGE'] }),
  },
});

defineEntity(Book, {
  fields: {
    id: [Id(), GeneratedValue(), { type: 'int' }],
    title: { type: 'string' },
    price: PRICE,
    pages: { type: 'int' },
    published: { type: 'timestamp' },
    author: ManyToOne(() => Author),
  },
});

const TOTALS = `select b.author.id, count(b), sum(b.price), max(b.pages) from Book b
  where b.author.id between :first and :last group by b.author.id order by b.author.id`;

async function open(target, _load, overrides) {
  const emf = await openFactory(target, [Author, Book], overrides);
  // A join saves a round trip, and SQLite has none to save.
  const withBooks = { fetch: ['books'], eagerFetchMode: target.kind === 'sqlite' ? 'PARALLEL' : 'JOIN' };

  async function trackBooks() {
    const em = emf.createEntityManager();
    return {
      books: await em.select(Book).getResultList(),
      flush: () => em.flush(),
      transaction: (work) => em.transaction(work),
      findByPages: (authorId, pages) =>
        em
          .select(Book)
          .where({ author: em.getReference(Author, authorId), pages })
          .getResultList(),
    };
  }

  return {
    emf,
    insertAuthors: (drafts) => emf.transaction((em) => drafts.map((draft) => em.persist(new Author(draft)))),
    loadBooks: () => emf.createEntityManager().select(Book).getResultList(),
    loadAuthorsWithBooks: () => emf.createEntityManager().select(Author).fetch('books').getResultList(),
    findAuthor: (id) => emf.createEntityManager().find(Author, id),
    findAuthorWithBooks: (id) => emf.createEntityManager().find(Author, id, withBooks),
    totalsByAuthor: (first, last) =>
      emf
        .createEntityManager()
        .createQuery(TOTALS)
        .setParameter('first', first)
        .setParameter('last', last)
        .getResultList(),
    addPages: (isChosen) =>
      emf.transaction(async (em) => {
        const books = await em.select(Book).getResultList();
        for (const book of books) if (isChosen(book)) book.pages++;
        return books;
      }),
    appendToName: (id, suffix) =>
      emf.transaction(async (em) => {
        (await em.find(Author, id)).name += suffix;
      }),
    loadDetachedAuthors: () => emf.transaction((em) => em.select(Author).fetch('books').getResultList()),
    mergeAuthors: (graphs) => emf.transaction((em) => Promise.all(graphs.map((graph) => em.merge(graph)))),
    trackBooks,
    holdBooks: trackBooks,
    close: () => emf.close(),
  };
}

module.exports = { open };
