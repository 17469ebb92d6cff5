const { Collection, EntitySchema, MikroORM } = require('@mikro-orm/core');

class Author {
  constructor({ name, email, born, active }) {
    this.name = name;
    this.email = email;
    this.born = born;
    this.active = active;
    this.books = new Collection(this);
  }
}

class Book {
  constructor({ title, price, pages, published }, author) {
    this.title = title;
    this.price = price;
    this.pages = pages;
    this.published = published;
    this.author = author;
  }
}

const entities = [
  new EntitySchema({
    class: Author,
    properties: {
      id: { type: 'integer', primary: true },
      name: { type: 'string' },
      email: { type: 'string' },
      born: { type: 'datetime' },
      active: { type: 'boolean' },
      version: { type: 'integer', version: true },
      books: { kind: '1:m', entity: () => Book, mappedBy: 'author' },
    },
  }),
  new EntitySchema({
    class: Book,
    properties: {
      id: { type: 'integer', primary: true },
      title: { type: 'string' },
      price: { type: 'decimal', precision: 10, scale: 2 },
      pages: { type: 'integer' },
      published: { type: 'datetime' },
      author: { kind: 'm:1', entity: () => Author },
    },
  }),
];

function connectionOptions({ kind, url, file, pragmas }) {
  if (kind === 'postgres') return { driver: require('@mikro-orm/postgresql').PostgreSqlDriver, clientUrl: url };
  const afterCreate = (connection, done) => {
    for (const [name, value] of Object.entries(pragmas)) connection.pragma(`${name} = ${value}`);
    done(null, connection);
  };
  return { driver: require('@mikro-orm/better-sqlite').BetterSqliteDriver, dbName: file, pool: { afterCreate } };
}

function newAuthor(draft) {
  const author = new Author(draft);
  author.books.add(draft.books.map((book) => new Book(book, author)));
  return author;
}

async function open(target) {
  const orm = await MikroORM.init({
    ...connectionOptions(target),
    entities,
    ensureDatabase: false,
    discovery: { disableDynamicFileAccess: true },
  });

  async function trackBooks() {
    const em = orm.em.fork();
    return { books: await em.findAll(Book), flush: () => em.flush() };
  }

  // `begin` and `commit` do less than `transactional`, which forks a second manager and merges it into the first.
  return {
    async insertAuthors(drafts) {
      const authors = drafts.map(newAuthor);
      await orm.em.fork().persist(authors).flush();
      return authors;
    },
    loadBooks: () => orm.em.fork().findAll(Book),
    loadAuthorsWithBooks: () => orm.em.fork().findAll(Author, { populate: ['books'], strategy: 'select-in' }),
    findAuthor: (id) => orm.em.fork().findOne(Author, id),
    async addPages(isChosen) {
      const em = orm.em.fork();
      await em.begin();
      const books = await em.findAll(Book);
      for (const book of books) if (isChosen(book)) book.pages++;
      await em.commit();
      return books;
    },
    async appendToName(id, suffix) {
      const em = orm.em.fork();
      await em.begin();
      (await em.findOne(Author, id)).name += suffix;
      await em.commit();
    },
    trackBooks,
    holdBooks: trackBooks,
    close: () => orm.close(),
  };
}

module.exports = {
  title: `MikroORM ${require('@mikro-orm/core/package.json').version}`,
  sqliteTimestamps: 'milliseconds',
  open,
};
