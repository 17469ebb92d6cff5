import { Column, defineEntity, ElementCollection, Embeddable, Embedded, Entity, Id, JoinColumn } from 'perdure';
import { type EntityManager, ManyToOne, MapKey, NotLoadedError, OneToMany, OrderColumn } from 'perdure';
import { stockedShop } from '../core/stocked-shop';
import { Author, Book } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';

/** Carts whose items are mapped in one of three ways. A removal cascades from an item to its parts. */
function cartsWith(mapping: string) {
  class Cart {
    id!: number;
    items: Item[] = [];
  }
  class Item {
    id!: number;
    cart?: Cart | null;
    parts: Part[] = [];
  }
  class Part {
    id!: number;
    item!: Item;
  }
  const id = Id({ type: 'int' });
  const twoWay = mapping === 'mappedBy';
  const items = OneToMany(() => Item, { orphanRemoval: true, ...(twoWay && { mappedBy: 'cart' }) });
  const key = mapping === 'a join column' ? [JoinColumn({ name: 'cart_id' }), OrderColumn()] : [];
  defineEntity(Cart, { fields: { id, items: [items, ...key] } });
  defineEntity(Item, {
    fields: {
      id,
      parts: OneToMany(() => Part, { mappedBy: 'item', cascade: ['REMOVE'] }),
      ...(twoWay && { cart: ManyToOne(() => Cart, { optional: true }) }),
    },
  });
  defineEntity(Part, { fields: { id, item: ManyToOne(() => Item) } });
  return { Cart, Item, Part };
}

@Embeddable()
class Box {
  @Column({ type: 'int' }) size = 1;
  @ElementCollection({ type: 'string' }) labels = ['fragile'];
}

@Entity()
class Van {
  @Id({ type: 'int' }) id!: number;
  @Embedded(() => Box, { optional: true }) box: Box | null = null;
  @Column({ type: 'string' }) plate = '';
}

@Entity()
class Depot {
  @Id({ type: 'int' }) id!: number;
  @OneToMany(() => Van, { cascade: ['ALL'], orphanRemoval: true }) @MapKey({ name: 'plate' }) vans!: Map<string, Van>;
}

onEachDatabase((db) => {
  /** Cart 1 has item 7, which has part 9. Cart 2 is empty. */
  const open = async (mapping: string) => {
    const classes = cartsWith(mapping);
    const { Cart, Item, Part } = classes;
    const emf = await db.open([Cart, Item, Part]);
    await emf.transaction((em) => {
      const item = em.persist(make(Item, { id: 7 }));
      item.parts.push(em.persist(make(Part, { id: 9, item })));
      for (const id of [1, 2]) em.persist(make(Cart, { id, items: id === 1 ? [item] : [] }));
    });
    const em = emf.createEntityManager();
    const [first, second] = await em.select(Cart).orderBy('id').fetch('items').getResultList();
    const cartsOfItem = () =>
      emf.transaction((own) => own.createQuery('SELECT c.id FROM Cart c JOIN c.items i').getResultList());
    /** Fails a flush for a reason of its own, and then mends that. */
    const failFlush = async () => {
      const clash = em.persist(make(Cart, { id: 3 }));
      await db.run('INSERT INTO cart (id) VALUES (3)');
      await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
      em.detach(clash);
    };
    return { ...classes, em, first, second, cartsOfItem, failFlush };
  };

  describe.each(['mappedBy', 'a join column', 'a join table'])('a child that is held through %s', (mapping) => {
    test('outlives the owner that it has left for another, with what it cascades to', async () => {
      const { em, first, second, cartsOfItem } = await open(mapping);
      second.items.push(first.items.pop()!);
      await em.transaction(() => em.remove(first));
      expect([await cartsOfItem(), await db.count('part')]).toEqual([[2], 1]);
    });

    test('goes if its new owner is removed too', async () => {
      const { em, first, second } = await open(mapping);
      second.items.push(first.items.pop()!);
      await em.transaction(() => [first, second].forEach((cart) => em.remove(cart)));
      expect([await db.count('item'), await db.count('part')]).toEqual([0, 0]);
    });

    test.each([1, 2])('is kept if it was an orphan in a flush that failed, and is then put in cart %i', async (id) => {
      const { em, first, second, cartsOfItem, failFlush } = await open(mapping);
      const item = first.items.pop()!;
      await failFlush();
      (id === 1 ? first : second).items.push(item);
      await em.flush();
      expect([await cartsOfItem(), await db.count('part')]).toEqual([[id], 1]);
    });

    test('goes in the next flush if it is left an orphan', async () => {
      const { em, first, failFlush } = await open(mapping);
      first.items.pop();
      await failFlush();
      await em.flush();
      expect([await db.count('item'), await db.count('part')]).toEqual([0, 0]);
    });
  });

  test('a child whose key was cleared in a flush that failed is kept if the key is set again', async () => {
    const { em, first, cartsOfItem, failFlush } = await open('mappedBy');
    const [item] = first.items;
    item.cart = null;
    await failFlush();
    item.cart = first;
    await em.flush();
    expect([await cartsOfItem(), first.items]).toEqual([[1], [item]]);
  });

  test("a query sees what an orphan's removal cascades to", async () => {
    const { em, first } = await open('mappedBy');
    first.items[0].cart = null;
    expect(await em.transaction(() => em.createQuery('SELECT count(p) FROM Part p').getSingleResult())).toBe(0);
  });

  test('a new child with the id of one that has vanished from a loaded list is refused, not left unlinked', async () => {
    const { em, first, Item } = await open('a join column');
    for (const type of ['Part', 'Item']) await em.createQuery(`DELETE FROM ${type} e`).executeUpdate();
    await em.find(Item, 7);
    first.items[0] = em.persist(make(Item, { id: 7 }));
    await expect(em.flush()).rejects.toThrow('Cart.items was loaded with an earlier Item 7');
  });

  test('a child that a failed flush had persisted by cascade is not stored once it is taken out again', async () => {
    const { emf, em } = await stockedShop(db);
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    author.books.push(make(Book, { title: 'Excession' }));
    await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
    author.books.pop();
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
  });

  test.each(['its owner', 'the managed one'])(
    'a flushed copy with an id counts for its row when %s is removed',
    async (which) => {
      const { em, first, Item, cartsOfItem } = await open('a join table');
      await em.transaction(() => (first.items = [make(Item, { id: 7 })]));
      await em.transaction(() => em.remove(which === 'its owner' ? first : em.getReference(Item, 7)));
      expect([await cartsOfItem(), await db.count('item')]).toEqual([[], 0]);
    },
  );

  test('a merge that gives two elements of a map one key deletes neither', async () => {
    const emf = await db.open([Depot, Van]);
    const vans = { a: { id: 1, plate: 'a' }, b: { id: 2, plate: 'b' } };
    await emf.transaction((em) => em.merge(Depot, { id: 1, vans }));
    const clashing = { id: 1, vans: { ...vans, b: { id: 2, plate: 'a' } } };
    await emf.transaction((em) => em.merge(Depot, clashing));
    expect(await db.count('van')).toBe(2);
  });

  test.each<[string, (em: EntityManager, a: Van, b: Van) => unknown]>([
    ['swapped with one that looks alike', (_em, a, b) => ([a.box, b.box] = [b.box, a.box])],
    ['given to a new owner with the same id', (em, a) => (em.remove(a), em.persist(make(Van, { id: 1, box: a.box })))],
  ])('an embeddable whose collection is not loaded cannot be %s', async (_name, move) => {
    const emf = await db.open([Van]);
    await emf.transaction((em) => [1, 2].map((id) => em.persist(make(Van, { id, box: new Box() }))));
    const moving = emf.transaction(async (em) => move(em, (await em.find(Van, 1))!, (await em.find(Van, 2))!));
    await expect(moving).rejects.toThrow(NotLoadedError);
  });

  test('an embeddable moves to another owner only once its collections are loaded', async () => {
    const emf = await db.open([Van]);
    await emf.transaction((em) => [new Box(), null].map((box, at) => em.persist(make(Van, { id: at + 1, box }))));
    const move = (fetch: string[]) =>
      emf.transaction(async (em) => {
        const [from, to] = await em.findMultiple(Van, [1, 2], { fetch });
        [from!.box, to!.box] = [null, from!.box];
      });
    await expect(move([])).rejects.toThrow(NotLoadedError);
    await move(['box.labels']);
    expect(await db.rows('SELECT * FROM van_box_labels')).toEqual([[2, 'fragile']]);
  });
});
