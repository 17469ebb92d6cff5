import fc from 'fast-check';
import type { EntityManager } from 'perdure';
import { Author, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { range } from '../support/tasks';

/** By title: a book's author and its tags. */
type Shelf = Map<string, { author: string; tags: Set<string> }>;

const TAGS = ['x', 'y'];
const AUTHORS = ['a', 'b', 'c'];

/** Edits a shop from either side of its relations, loaded or not, and keeps a plain record of what that should mean. */
class Work {
  shelf: Shelf = new Map();
  readonly steps: string[] = [];
  /** Books edited since the last flush. A second edit from the other side could contradict the first. */
  readonly #edited = new Set<string>();
  readonly #choices: number[];
  readonly #books = new Map<string, Book>();
  #titles = 0;

  constructor(
    readonly em: EntityManager,
    seed: number,
  ) {
    this.#choices = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: 10_000 });
  }

  pick<T>(items: readonly T[]): T {
    return items[this.#choices.pop()! % items.length];
  }

  async flush(): Promise<void> {
    await this.em.flush();
    this.#edited.clear();
  }

  async edit(): Promise<void> {
    const { em, shelf } = this;
    const known = [...shelf.keys()].filter((title) => !this.#edited.has(title));
    const kind = known.length < 3 ? 'add' : this.pick(['add', 'move', 'move', 'tag', 'tag', 'drop', 'read', 'replace']);
    const title = kind === 'add' ? `t${this.#titles++}` : this.pick(known);
    const [name, tagName, inverse] = [this.pick(AUTHORS), this.pick(TAGS), this.pick([true, false])];
    this.steps.push(`${kind} ${title} ${name} ${tagName} ${inverse}`);
    this.#edited.add(title);
    const authorOf = (each: string) => em.getReference(Author, AUTHORS.indexOf(each) + 1);
    const [author, tag, record] = [authorOf(name), em.getReference(Tag, tagName), shelf.get(title)!];
    const book = kind === 'add' ? make(Book, { title }) : em.getReference(Book, this.#books.get(title)!.id);
    const without = (books: Book[]) => books.filter((each) => each !== book);

    if (kind === 'add' || kind === 'move') {
      if (record?.author === name) return;
      if (inverse) (await em.load(author, 'books')).push(book);
      else book.author = author;
      if (kind === 'add') this.#books.set(title, inverse ? book : em.persist(book));
      shelf.set(title, { author: name, tags: record?.tags ?? new Set() });
    } else if (kind === 'tag') {
      const linked = !record.tags.delete(tagName) && record.tags.add(tagName);
      if (inverse) tag.books = without(await em.load(tag, 'books')).concat(linked ? [book] : []);
      else (await em.load(book, 'tags'))[linked ? 'add' : 'delete'](tag);
    } else if (kind === 'drop') {
      const owner = authorOf(record.author);
      if (inverse) owner.books = without(await em.load(owner, 'books'));
      else em.remove(book);
      shelf.delete(title);
    } else if (kind === 'replace') {
      em.remove(book);
      this.#books.set(title, em.persist(make(Book, { title, author })));
      shelf.set(title, { author: name, tags: new Set() });
    } else {
      const eagerFetchMode = inverse ? 'JOIN' : 'PARALLEL';
      await em.find(Author, author.id, { fetch: ['books.tags.books'], eagerFetchMode });
    }
  }

  /** Gives the function that takes the record back to this point. */
  mark(): () => void {
    const [shelf, books] = [
      new Map([...this.shelf].map(([title, { author, tags }]) => [title, { author, tags: new Set(tags) }])),
      new Map(this.#books),
    ];
    return () => {
      this.shelf = shelf;
      this.#edited.clear();
      books.forEach((book, title) => this.#books.set(title, book));
    };
  }
}

/** The same facts as each side of each relation tells them; with `all` false, only those that are loaded. */
async function expectToShow(em: EntityManager, { shelf, steps }: Work, all: boolean): Promise<void> {
  const titlesWhere = (test: (title: string) => boolean) => [...shelf.keys()].filter(test).sort();
  const titles = (books: Book[]) => books.map(({ title }) => title).sort();
  const check = (actual: unknown, expected: unknown) => expect([steps, actual]).toEqual([steps, expected]);
  for (const [index, name] of AUTHORS.entries()) {
    const author = em.getReference(Author, index + 1);
    if (!all && !em.isLoaded(author, 'books')) continue;
    const books = await em.load(author, 'books');
    check(
      titles(books),
      titlesWhere((title) => shelf.get(title)!.author === name),
    );
    for (const book of books.filter((each) => all || em.isLoaded(each, 'tags'))) {
      const tags = Array.from(await em.load(book, 'tags'), (tag) => tag.name).sort();
      check([book.author === author, tags], [true, [...shelf.get(book.title)!.tags].sort()]);
    }
  }
  for (const tag of TAGS.map((name) => em.getReference(Tag, name))) {
    if (all || em.isLoaded(tag, 'books'))
      check(
        titles(await em.load(tag, 'books')),
        titlesWhere((title) => shelf.get(title)!.tags.has(tag.name)),
      );
  }
}

onEachDatabase((db) => {
  it.each(range(2))('keeps objects and rows in step through random edits and rollbacks (seed %d)', async (seed) => {
    const emf = await db.open(BOOKSHOP);
    await emf.transaction((em) =>
      [...AUTHORS.map((name) => make(Author, { name })), ...TAGS.map((name) => make(Tag, { name }))].map((each) =>
        em.persist(each),
      ),
    );
    const em = emf.createEntityManager();
    const work = new Work(em, seed);
    for (let round = 0; round < 25; round++) {
      work.steps.length = 0;
      if (work.pick([true, false])) em.clear();
      const takeBack = work.mark();
      await em.getTransaction().begin();
      for (let step = 0; step < 6; step++) {
        await work.edit();
        if (work.pick([true, false, false])) await work.flush();
      }
      if (work.pick([true, true, false])) {
        await work.flush();
        await em.getTransaction().commit();
      } else {
        await em.getTransaction().rollback();
        takeBack();
      }
      await expectToShow(em, work, false);
      expect(await writesOf(emf, () => em.flush())).toEqual([]);
      await expectToShow(emf.createEntityManager(), work, true);
    }
  });
});
