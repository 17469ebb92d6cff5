const { PRICE, openOrm, timestampProperty } = require('./orm');

function defineModel(target, load) {
  const { Collection, EntitySchema } = load('@mikro-orm/core');
  const timestamp = timestampProperty(target, load);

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
        born: { ...timestamp },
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
        price: { ...PRICE },
        pages: { type: 'integer' },
        published: { ...timestamp },
        author: { kind: 'm:1', entity: () => Author },
      },
    }),
  ];
  return { Author, Book, entities };
}

const WITH_BOOKS = { populate: ['books'], strategy: 'select-in' };

const bookData = ({ id, title, price, pages, published }) => ({ id, title, price, pages, published });
const authorData = ({ id, name, email, born, active, version, books }) => ({
  id,
  name,
  email,
  born,
  active,
  version,
  books: books.getItems().map(bookData),
});

async function open(target, load) {
  const { LockMode, raw } = load('@mikro-orm/core');
  const { Author, Book, entities } = defineModel(target, load);
  const orm = await openOrm(target, load, entities);

  function newAuthor(draft) {
    const author = new Author(draft);
    author.books.add(draft.books.map((book) => new Book(book, author)));
    return author;
  }

  /** `begin` and `commit` do less than `transactional`, which forks a second manager and merges it into the first. */
  async function transaction(work, em = orm.em.fork()) {
    await em.begin();
    const result = await work(em);
    await em.commit();
    return result;
  }

  async function trackBooks() {
    const em = orm.em.fork();
    return {
      books: await em.findAll(Book),
      flush: () => em.flush(),
      transaction: (work) => transaction(work, em),
      // One flush by hand, in place of the automatic one, makes both versions see the edit.
      findByPages: (author, pages) => em.flush().then(() => em.find(Book, { author, pages }, { flushMode: 'commit' })),
    };
  }

  const loadAuthorsWithBooks = () => orm.em.fork().findAll(Author, { ...WITH_BOOKS });

  return {
    async insertAuthors(drafts) {
      const authors = drafts.map(newAuthor);
      await orm.em.fork().persist(authors).flush();
      return authors;
    },
    loadBooks: () => orm.em.fork().findAll(Book),
    loadAuthorsWithBooks,
    findAuthor: (id) => orm.em.fork().findOne(Author, id),
    findAuthorWithBooks: (id) => orm.em.fork().findOne(Author, id, { populate: ['books'], strategy: 'joined' }),
    async totalsByAuthor(first, last) {
      const rows = await orm.em
        .fork()
        .createQueryBuilder(Book, 'b')
        .select(['b.author', raw('count(*) as books'), raw('sum(b.price) as total'), raw('max(b.pages) as longest')])
        .where({ author: { $gte: first, $lte: last } })
        .groupBy('b.author')
        .orderBy({ author: 'asc' })
        .execute('all', false);
      return rows.map((row) => [row.author_id, row.books, row.total, row.longest]);
    },
    addPages: (isChosen) =>
      transaction(async (em) => {
        const books = await em.findAll(Book);
        for (const book of books) if (isChosen(book)) book.pages++;
        return books;
      }),
    appendToName: (id, suffix) =>
      transaction(async (em) => {
        (await em.findOne(Author, id)).name += suffix;
      }),
    loadDetachedAuthors: async () => (await loadAuthorsWithBooks()).map(authorData),
    // Its own `merge` takes an object to be as stored, and would write nothing.
    mergeAuthors: (graphs) =>
      transaction(async (em) => {
        const authors = await em.find(
          Author,
          graphs.map(({ id }) => id),
          { ...WITH_BOOKS },
        );
        for (const { id, version, ...data } of graphs) {
          const author = em.getReference(Author, id);
          await em.lock(author, LockMode.OPTIMISTIC, version);
          em.assign(author, data);
        }
        return authors;
      }),
    trackBooks,
    holdBooks: trackBooks,
    close: () => orm.close(),
  };
}

module.exports = { open };
