import {
  AttributeOverride,
  Basic,
  Column,
  DiscriminatorColumn,
  ElementCollection,
  Entity,
  GeneratedValue,
  Id,
  Inheritance,
  type InheritanceType,
  ManyToMany,
  ManyToOne,
  MappedSuperclass,
  type MappingDecorator,
  OneToMany,
  OptimisticLockError,
  PrimaryKeyJoinColumn,
  SubclassFetchMode,
  Table,
  Version,
} from 'perdure';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { ALL, expectLifeCycle, failureOf, INT, OPTIONAL, save, STRING } from './life-cycle';

type Marks = Partial<Record<'animal' | 'dog' | 'puppy' | 'cat', MappingDecorator>>;
const using = (strategy: InheritanceType) => Inheritance({ strategy });
const plain: MappingDecorator = () => undefined;

/** One model, to be laid out in different ways. */
function zoo({ animal = plain, dog = plain, puppy = plain, cat = plain }: Marks, abstract = false) {
  @Entity()
  class Toy {
    @Id() @GeneratedValue() id!: number;
    @Column(STRING) name!: string;
  }

  @Entity({ abstract })
  @animal
  class Animal {
    @Id() @GeneratedValue() id!: number;
    @Version() version!: number;
    @Column(STRING) name!: string;
    @Basic({ type: 'text', fetch: 'LAZY' }) story = 'once';
    @ManyToOne(() => Keeper, { optional: true }) keeper: any = null;
    @ElementCollection(STRING) nicknames: string[] = [];
  }

  @Entity()
  @dog
  class Dog extends Animal {
    @Column(INT) volume = 1;
    @ManyToOne(() => Toy, OPTIONAL) toy: Toy | null = null;
  }

  @Entity()
  @puppy
  class Puppy extends Dog {
    @Column({ type: 'timestamp' }) born = new Date(1e12);
  }

  @Entity()
  @cat
  class Cat extends Animal {
    @Column({ type: 'decimal', precision: 5, scale: 2 }) weight = '4.50';
    @ManyToMany(() => Toy, ALL) prey: Toy[] = [];
  }

  @Entity()
  class Keeper {
    @Id() @GeneratedValue() id!: number;
    @OneToMany(() => Animal, { mappedBy: 'keeper', ...ALL, orphanRemoval: true }) animals: Animal[] = [];
    @OneToMany(() => Dog, { mappedBy: 'keeper' }) dogs!: Dog[];
    @ManyToOne(() => Animal, OPTIONAL) favourite: Animal | null = null;
    @ManyToOne(() => Dog, OPTIONAL) guard: Dog | null = null;
    @ManyToMany(() => Animal, ALL) visited: Animal[] = [];
  }

  const animalOf = (n: number): Animal => {
    const common = { name: `a${n}`, nicknames: [`n${n}`] };
    const toy = make(Toy, { name: `t${n}` });
    if (n % 3 === 0) return make(Dog, { ...common, toy });
    if (n % 3 === 1) return make(Cat, { ...common, prey: [toy] });
    return n % 6 === 2 || abstract ? make(Puppy, common) : make(Animal, common);
  };
  return { entities: [Toy, Animal, Dog, Puppy, Cat, Keeper], Toy, Animal, Dog, Puppy, Cat, Keeper, animalOf };
}

const both =
  (...decorators: MappingDecorator[]): MappingDecorator =>
  (target, context) =>
    decorators.forEach((decorator) => decorator(target, context));

const LAYOUTS: [string, Marks, abstract?: boolean][] = [
  ['a single table', {}],
  ['joined tables', { animal: using('JOINED') }],
  ['joined tables with a discriminator', { animal: both(using('JOINED'), DiscriminatorColumn()) }, true],
  ['joined tables read in parallel', { animal: both(using('JOINED'), SubclassFetchMode('PARALLEL')) }],
  ['a table per class', { animal: using('TABLE_PER_CLASS') }],
  ['a table per class below an abstract root', { animal: using('TABLE_PER_CLASS') }, true],
  [
    'joined, then single table, beside its own table',
    { dog: using('JOINED'), puppy: using('SINGLE_TABLE'), cat: using('TABLE_PER_CLASS') },
  ],
  ['an own table below a joined one', { animal: using('JOINED'), puppy: using('TABLE_PER_CLASS') }],
  ['a joined table below a shared one', { puppy: using('JOINED') }],
];

onEachDatabase((db) => {
  describe.each(LAYOUTS)('with %s', (_, marks, abstract = false) => {
    const { entities, Toy, Animal, Dog, Puppy, Cat, Keeper, animalOf } = zoo(marks, abstract);

    it('takes every class through its life cycle', () =>
      expectLifeCycle(db, {
        entities,
        type: Animal,
        fetch: ['story', 'nicknames', 'toy', 'prey'],
        create: animalOf,
        edit(animal, round, n) {
          if (n % 2 === 0) animal.story += round;
          animal.nicknames.push(`r${round}`);
          if (animal instanceof Dog) Object.assign(animal, { volume: round + 1, toy: make(Toy, { name: 'new' }) });
          if (animal instanceof Puppy) animal.born = new Date(round);
          if (animal instanceof Cat) animal.weight = `${round}.25`;
        },
      }));

    it('holds any subclass in a relation', () =>
      expectLifeCycle(db, {
        entities,
        type: Keeper,
        fetch: ['animals.toy', 'favourite', 'guard', 'visited'],
        create: (n) =>
          make(Keeper, {
            animals: [animalOf(n), animalOf(n + 1)],
            favourite: animalOf(n + 2),
            guard: make(n % 2 ? Puppy : Dog, { name: 'guard' }),
            visited: [animalOf(n + 3)],
          }),
        edit(keeper, round, n) {
          keeper.animals = [
            ...keeper.animals.filter(({ name }) => name !== `a${n + round - 1}`),
            animalOf(n + round + 1),
          ];
          keeper.favourite = round === 2 ? null : animalOf(n + round);
          keeper.guard!.volume++;
          keeper.visited.push(animalOf(n + 3 + round));
        },
      }));

    it('finds and selects only the class that is asked for, and its subclasses', async () => {
      const emf = await db.open(entities);
      const [dog, cat, puppy] = [0, 1, 2].map(animalOf);
      const keeper = make(Keeper, { animals: [dog, cat, puppy], guard: puppy as any });
      await save(emf, keeper);
      const em = emf.createEntityManager();
      const names = (animals: { name: string }[]) => animals.map(({ name }) => name);
      expect(await em.find(Dog, cat.id)).toBeNull();
      expect(await em.find(Puppy, dog.id)).toBeNull();
      expect(await em.find(Dog, puppy.id)).toBeInstanceOf(Puppy);
      expect(names(await em.select(Dog).orderBy('name').getResultList())).toEqual(['a0', 'a2']);
      expect(names(await em.select(Animal).orderBy('name').offset(1).limit(1).getResultList())).toEqual(['a1']);
      expect(names(await em.select(Cat).where({ name: 'a1', weight: '4.5' }).getResultList())).toEqual(['a1']);
      expect(await em.select(Cat).where({ name: 'a0' }).count()).toBe(0);
      expect(await em.find(Cat, dog.id)).toBeNull();
      expect(names(await em.load((await em.find(Keeper, keeper.id))!, 'dogs')).sort()).toEqual(['a0', 'a2']);
      const joined = await statementsOf(emf, () =>
        emf.transaction((other) => other.select(Keeper).fetch('guard').getResultList()),
      );
      expect(joined).toHaveLength(marks === LAYOUTS[3][1] ? 2 : 1);
    });

    it('catches a concurrent change to a field of a subclass', async () => {
      const emf = await db.open(entities);
      const puppy = make(Puppy, { name: 'Rex' });
      await save(emf, puppy);
      const em = emf.createEntityManager();
      const stale = (await em.find(Puppy, puppy.id))!;
      await emf.transaction(async (other) => void (await other.find(Dog, puppy.id))!.volume++);
      stale.born = new Date(5);
      await expect(em.flush()).rejects.toBeInstanceOf(OptimisticLockError);
    });
  });

  it('keeps a single table with a discriminator, and null where a class lacks a field', async () => {
    const { entities, animalOf } = zoo({});
    await save(await db.open(entities), animalOf(0), animalOf(1));
    expect(await db.rows('SELECT dtype, name, volume FROM animal ORDER BY name')).toEqual([
      ['Dog', 'a0', 1],
      ['Cat', 'a1', null],
    ]);
  });

  it('gives a joined class a table with its own fields, and writes only the tables that changed', async () => {
    const { entities, Puppy } = zoo({ animal: using('JOINED'), puppy: PrimaryKeyJoinColumn({ name: 'dog_id' }) });
    const emf = await db.open(entities);
    await save(emf, make(Puppy, { name: 'Rex' }));
    expect(await db.columnsOf('animal')).toEqual(['id', 'keeper_id', 'name', 'story', 'version']);
    expect(await db.columnsOf('puppy')).toEqual(['born', 'dog_id']);
    expect(await db.rows('SELECT id, volume FROM dog')).toEqual([[1, 1]]);
    const writes = await writesOf(emf, () => emf.transaction(async (em) => void (await em.find(Puppy, 1))!.volume++));
    expect(writes.map((sql) => sql.split(' ')[1])).toEqual(['"animal"', '"dog"']);
    expect(await failureOf(db, 'INSERT INTO dog (id, volume) VALUES (7, 1)')).toMatch(/foreign key/i);
  });

  it('gives an abstract table-per-class root no table, and ids that are unique across the others', async () => {
    const { entities, Animal, animalOf } = zoo({ animal: using('TABLE_PER_CLASS') }, true);
    const emf = await db.open(entities);
    const animals = [0, 1, 2].map(animalOf);
    await save(emf, ...animals);
    expect(await db.tables()).not.toContain('animal');
    expect(await db.columnsOf('cat')).toEqual(['id', 'keeper_id', 'name', 'story', 'version', 'weight']);
    expect(new Set(animals.map(({ id }) => id)).size).toBe(3);
    expect(() => emf.createEntityManager().persist(new Animal())).toThrow('Animal is abstract');
  });

  it('turns a reference into its true subclass in place', async () => {
    const { entities, Keeper, Cat, animalOf } = zoo({ animal: using('JOINED') });
    const emf = await db.open(entities);
    await save(emf, make(Keeper, { favourite: animalOf(1) }));
    const em = emf.createEntityManager();
    const { favourite } = (await em.find(Keeper, 1))!;
    expect(await em.load(favourite!)).toBe(favourite);
    expect(favourite).toBeInstanceOf(Cat);
  });

  it.each([
    ['JOIN', 1],
    ['PARALLEL', 4],
    ['NONE', 4],
  ])('reads joined subclasses under SubclassFetchMode %s in %i statements', async (SubclassFetchMode, count) => {
    const { entities, Animal, animalOf } = zoo({ animal: using('JOINED') });
    const emf = await db.open(entities, { SubclassFetchMode });
    await save(emf, ...Array.from({ length: 12 }, (_, n) => animalOf(n)));
    expect(await statementsOf(emf, () => emf.transaction((em) => em.select(Animal).getResultList()))).toHaveLength(
      count,
    );
  });

  it('reads subclass rows in parallel that eagerly refer to each other', async () => {
    @Entity()
    @using('JOINED')
    @SubclassFetchMode('PARALLEL')
    class Person {
      @Id(INT) id!: number;
    }
    @Entity()
    class Spouse extends Person {
      @ManyToOne(() => Person, { optional: true, fetch: 'EAGER' }) partner: Person | null = null;
    }
    const emf = await db.open([Spouse]);
    const [a, b] = [1, 2].map((id) => make(Spouse, { id }));
    [a.partner, b.partner] = [b, a];
    await save(emf, a, b);
    const found = (await emf.transaction((em) => em.find(Person, 1))) as Spouse;
    expect((found.partner as Spouse).partner).toBe(found);
  });

  it('lends the fields of a mapped superclass, with overrides, to unrelated tables', async () => {
    @MappedSuperclass()
    class Stamped {
      @Id() @GeneratedValue() id!: number;
      @Column(STRING) author = 'me';
    }
    @Entity()
    class Note extends Stamped {}
    @Entity()
    @AttributeOverride({ name: 'author', column: { name: 'sender' } })
    class Letter extends Stamped {}
    await save(await db.open([Note, Letter]), new Note(), new Letter());
    expect(await db.rows('SELECT id, author FROM note')).toEqual([[1, 'me']]);
    expect(await db.rows('SELECT id, sender FROM letter')).toEqual([[1, 'me']]);
  });

  it('refuses layouts that cannot work, with the reason', async () => {
    const refusal = (marks: Marks) => db.refusal(zoo(marks).entities);
    expect(await refusal({ dog: Table({ name: 'dogs' }) })).toMatch(/Dog.*shares the table of Animal/);
    expect(await refusal({ animal: both(using('JOINED'), Table({ name: 't' })), cat: Table({ name: 't' }) })).toMatch(
      /Cat.*"t" is also that of Animal/,
    );
    @MappedSuperclass()
    @Table({ name: 'everything' })
    class Base {
      @Id(INT) id!: number;
    }
    @Entity()
    class Thing extends Base {}
    expect(await db.refusal([Thing])).toMatch(/Base names a table/);

    @Entity()
    @using('TABLE_PER_CLASS')
    class Shape {
      @Id() @GeneratedValue({ strategy: 'IDENTITY' }) id!: number;
    }
    @Entity()
    class Circle extends Shape {}
    expect(await db.refusal([Circle])).toMatch(/IDENTITY serves only/);
  });
});
