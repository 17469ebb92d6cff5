import {
  ClassCriteria,
  ElementClassCriteria,
  ElementNonpolymorphic,
  Entity,
  ForeignKey,
  Id,
  Inheritance,
  JoinColumn,
  ManyToMany,
  ManyToOne,
  Nonpolymorphic,
  OneToMany,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { ALL, failureOf, INT, OPTIONAL, save } from './life-cycle';

@Entity()
class Item {
  @Id(INT) id!: number;
}
@Entity()
class Book extends Item {
  @ManyToOne(() => Shelf, { optional: true }) @JoinColumn({ name: 'place' }) shelf: any = null;
}
@Entity()
class Lamp extends Item {
  @ManyToOne(() => Room, OPTIONAL) @JoinColumn({ name: 'place' }) room: any = null;
}
@Entity()
@Inheritance({ strategy: 'TABLE_PER_CLASS' })
class Poster extends Item {}
@Entity()
@Inheritance({ strategy: 'TABLE_PER_CLASS' })
class Torch extends Lamp {}

@Entity()
class Room {
  @Id(INT) id!: number;
}

@Entity()
class Shelf {
  @Id(INT) id!: number;
  @OneToMany(() => Book, { mappedBy: 'shelf', ...ALL }) @ElementClassCriteria() books: Book[] = [];
  @ManyToOne(() => Item, OPTIONAL) @Nonpolymorphic() exact: Item | null = null;
  @ManyToOne(() => Item, OPTIONAL) @Nonpolymorphic('JOINABLE') joinable: Item | null = null;
  @ManyToMany(() => Item, ALL) @ElementNonpolymorphic() plain: Item[] = [];
  @ManyToMany(() => Item, ALL) @ElementNonpolymorphic('JOINABLE') near: Item[] = [];
  @ManyToOne(() => Book, { optional: true }) @ClassCriteria() display: Book | null = null;
}

const ENTITIES = [Item, Book, Lamp, Poster, Torch, Room, Shelf];

onEachDatabase((db) => {
  it('reads nonpolymorphic relations without a union, and gives them foreign keys', async () => {
    const emf = await db.open(ENTITIES);
    const [exact, joinable, plain, near] = [
      make(Item, { id: 1 }),
      make(Book, { id: 2 }),
      make(Item, { id: 3 }),
      make(Lamp, { id: 4 }),
    ];
    await save(emf, make(Shelf, { id: 1, exact, joinable, plain: [plain], near: [near] }));
    const statements = await statementsOf(emf, async () => {
      const shelf = await emf.transaction((em) => em.find(Shelf, 1, { fetch: ['exact', 'joinable', 'plain', 'near'] }));
      expect([shelf!.exact, shelf!.joinable, shelf!.plain, shelf!.near]).toStrictEqual([
        exact,
        joinable,
        [plain],
        [near],
      ]);
    });
    expect(statements.join()).not.toContain('UNION');
    expect(await failureOf(db, 'UPDATE shelf SET exact_id = 99')).toMatch(/foreign key/i);
  });

  it.each([
    ['exact', () => make(Book, { id: 1 })],
    ['joinable', () => make(Poster, { id: 1 })],
    ['plain', () => [make(Book, { id: 1 })]],
    ['near', () => [make(Poster, { id: 1 })]],
  ])('refuses to store a class that the nonpolymorphic "%s" would not read', async (field, value) => {
    const emf = await db.open(ENTITIES);
    const shelf = make(Shelf, { id: 1, [field]: value() });
    await expect(save(emf, shelf)).rejects.toThrow(new RegExp(`Shelf.${field}.*@Nonpolymorphic`));
  });

  it('lets sibling classes share a column for different targets', async () => {
    const emf = await db.open(ENTITIES);
    const room = make(Room, { id: 1 });
    await save(
      emf,
      make(Shelf, { id: 1, books: [make(Book, { id: 1 })] }),
      make(Lamp, { id: 2, room }),
      make(Lamp, { id: 3, room: make(Room, { id: 5 }) }),
      make(Torch, { id: 4, room }),
    );
    const em = emf.createEntityManager();
    expect((await em.find(Shelf, 1, { fetch: ['books'] }))!.books.map(({ id }) => id)).toEqual([1]);
    const items = await em.select(Item).orderBy('id').getResultList();
    expect(items.slice(1).map((lamp) => (lamp as Lamp).room.id)).toEqual([1, 5, 1]);
  });

  it('reads a key of another class as null under @ClassCriteria, in queries too', async () => {
    const emf = await db.open(ENTITIES, { OrphanedKeyAction: 'exception' });
    const book = make(Book, { id: 1 });
    await save(emf, book, make(Lamp, { id: 2 }), make(Shelf, { id: 1, display: book }), make(Shelf, { id: 2 }));
    await db.run('UPDATE shelf SET display_id = 2 WHERE id = 2');
    for (const fetch of [[], ['display']]) {
      const shelves = await emf.transaction((em) => em.findMultiple(Shelf, [1, 2], { fetch }));
      expect(shelves.map((shelf) => shelf!.display?.id)).toEqual([1, undefined]);
    }
    const without = await emf.transaction((em) => em.select(Shelf).where({ display: null }).getResultList());
    expect(without.map(({ id }) => id)).toEqual([2]);
  });

  it('refuses what a polymorphic target cannot have', async () => {
    @Entity({ abstract: true })
    class Idea {
      @Id(INT) id!: number;
    }
    @Entity()
    class Holder {
      @Id(INT) id!: number;
      @ManyToOne(() => Idea) @Nonpolymorphic() idea!: Idea;
      @ManyToOne(() => Item) @ForeignKey({ deleteAction: 'CASCADE' }) item!: Item;
      @OneToMany(() => Item) @JoinColumn() items!: Item[];
    }
    const message = await db.refusal([...ENTITIES, Idea, Holder]);
    expect(message).toMatch(/idea.*nothing is exactly a Idea/);
    expect(message).toMatch(/item.*No foreign key can be made/);
    expect(message).toMatch(/items.*Use a join table/);
  });
});
