const { fromCheckout } = require('../lib/checkout');

const { createEntityManagerFactory, defineEntity, GeneratedValue, Id, ManyToOne, OneToMany, Version } =
  fromCheckout('perdure');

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
    books: OneToMany(() => Book, { mappedBy: 'author', cascade: ['PERSIST'] }),
  },
});

defineEntity(Book, {
  fields: {
    id: [Id(), GeneratedValue(), { type: 'int' }],
    title: { type: 'string' },
    price: { type: 'decimal', precision: 10, scale: 2 },
    pages: { type: 'int' },
    published: { type: 'timestamp' },
    author: ManyToOne(() => Author),
  },
});

async function open({ kind, url, file, pragmas }, overrides) {
  const properties =
    kind === 'sqlite' ? { ConnectionURL: `sqlite:${file}`, ConnectionProperties: pragmas } : { ConnectionURL: url };
  const emf = await createEntityManagerFactory({ entities: [Author, Book], properties }, overrides);

  async function trackBooks() {
    const em = emf.createEntityManager();
    return { books: await em.select(Book).getResultList(), flush: () => em.flush() };
  }

  return {
    emf,
    insertAuthors: (drafts) => emf.transaction((em) => drafts.map((draft) => em.persist(new Author(draft)))),
    loadBooks: () => emf.createEntityManager().select(Book).getResultList(),
    loadAuthorsWithBooks: () => emf.createEntityManager().select(Author).fetch('books').getResultList(),
    findAuthor: (id) => emf.createEntityManager().find(Author, id),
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
    trackBooks,
    holdBooks: trackBooks,
    close: () => emf.close(),
  };
}

module.exports = { title: 'Perdure', open };
