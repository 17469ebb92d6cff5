import { Column, defineEntity, Entity, type EntityManager, Filter, Id, Inheritance, ManyToOne } from 'perdure';
import { make, onEachDatabase } from '../support/databases';

@Entity()
@Filter({ name: 'active', condition: 'this.active = TRUE' })
class Writer {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'boolean' }) active = true;
}

@Entity()
@Inheritance({ strategy: 'TABLE_PER_CLASS' })
@Filter({ name: 'active', condition: 'this.writer.active = TRUE' })
@Filter({ name: 'topics', condition: 'topic IN :topics' })
@Filter({ name: 'by', condition: 'this.writer = :writer' })
class Post {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) topic = 'news';
  @ManyToOne(() => Writer) writer!: Writer;
}

@Entity()
@Filter({ name: 'published', condition: 'this.draft = FALSE', enabled: true })
class Essay extends Post {
  @Column({ type: 'boolean' }) draft = false;
}

onEachDatabase((db) => {
  const open = async (properties?: Record<string, unknown>) => {
    const emf = await db.open([Writer, Post, Essay], properties);
    await emf.transaction((em) => {
      const [busy, idle] = [em.persist(make(Writer, { id: 1 })), em.persist(make(Writer, { id: 2, active: false }))];
      em.persist(make(Post, { id: 1, writer: busy }));
      em.persist(make(Essay, { id: 2, writer: idle, topic: "it's ?" }));
      em.persist(make(Essay, { id: 3, writer: busy, draft: true }));
    });
    return emf;
  };
  const posts = (em: EntityManager) => em.createQuery('select p.id from Post p order by p.id').getResultList();

  test('filters take values, lists and entities, and hold for subclasses with tables of their own', async () => {
    const emf = await open();
    const seen = (filters: Record<string, any>) => posts(emf.createEntityManager({ filters }));
    expect(await seen({})).toEqual([1, 2]);
    expect(await seen({ published: false })).toEqual([1, 2, 3]);
    expect(await seen({ topics: { topics: ["it's ?", 'x'] } })).toEqual([2]);
    expect(await seen({ topics: { topics: [] } })).toEqual([]);
    expect(await seen({ by: { writer: await emf.createEntityManager().find(Writer, 2) } })).toEqual([2]);
    expect(await seen({ by: { writer: 1 }, active: true, published: false })).toEqual([1, 3]);
  });

  test.each(['SINGLE_TABLE', 'JOINED'] as const)(
    "a subclass's filter holds when its superclass is read, with %s",
    async (strategy) => {
      @Entity()
      @Inheritance({ strategy })
      class Vehicle {
        @Id({ type: 'int' }) id!: number;
        @ManyToOne(() => Vehicle, { optional: true }) tows: Vehicle | null = null;
      }
      @Entity()
      @Filter({ name: 'light', condition: 'this.tons < :most' })
      class Truck extends Vehicle {
        @Column({ type: 'int' }) tons = 0;
      }
      const emf = await db.open([Vehicle, Truck]);
      await emf.transaction((em) => {
        const heavy = em.persist(make(Truck, { id: 1, tons: 9 }));
        const light = em.persist(make(Truck, { id: 2, tons: 1, tows: heavy }));
        em.persist(make(Vehicle, { id: 3, tows: light }));
      });
      const em = emf.createEntityManager({ filters: { light: { most: 5 } } });
      const jpql = 'select v.id, t.id from Vehicle v left join v.tows t order by v.id';
      expect(await em.createQuery(jpql).getResultList()).toEqual([
        [2, null],
        [3, 2],
      ]);
      expect(await em.createQuery('update Vehicle v set v.tows = null').executeUpdate()).toBe(2);
      expect(await em.find(Vehicle, 1)).toBeNull();
    },
  );

  test('a filter that reads another class sees its pending and committed changes, with the caches on', async () => {
    const emf = await open({ DataCache: 'true', QueryCache: 'true' });
    const options = { filters: { active: true } };
    expect(await emf.createEntityManager(options).find(Post, 1)).not.toBeNull();
    await emf.transaction(async (em) => {
      expect(await posts(em)).toEqual([1]);
      (await em.find(Writer, 1))!.active = false;
      expect(await posts(em)).toEqual([]);
    }, options);
    expect(await emf.createEntityManager(options).find(Post, 1)).toBeNull();
  });

  test('a manager switches filters while it holds no entities', async () => {
    const em = (await open()).createEntityManager();
    em.enableFilter('by', { writer: 1 });
    em.disableFilter('published');
    expect(await posts(em)).toEqual([1, 3]);
    await em.find(Post, 1);
    expect(() => em.disableFilter('by')).toThrow(/while the manager holds/);
    em.clear();
    em.enableFilter('by', { writer: 2 });
    expect(await posts(em)).toEqual([2]);
  });

  test("a context's filters pass to its transactions and managers, and one that joins cannot change them", async () => {
    const emf = await open();
    await emf.runInContext(async () => {
      emf.entityManager.enableFilter('by', { writer: 1 });
      expect(await posts(emf.createEntityManager())).toEqual([1]);
      expect(await emf.transaction(posts, { filters: { published: false } })).toEqual([1, 3]);
      const changing = emf.transaction(() => emf.transaction(posts, { filters: { by: false } }));
      await expect(changing).rejects.toThrow(/other filters/);
    });
  });

  test('a wrong name or parameter is refused', async () => {
    const emf = await open();
    const creating = (filters: any) => expect(() => emf.createEntityManager({ filters }));
    creating({ topic: true }).toThrow(/No filter.*"topic".*topics/);
    creating({ topics: true }).toThrow(/needs a value for "topics"/);
    creating({ by: { writer: 1, writr: 2 } }).toThrow(/no parameter "writr"/);
    creating({ by: { writer: 'x' } }).toThrow(/Writer/);
    creating({ by: 1 }).toThrow(/true, false or an object/);
  });

  test.each([
    [{ name: 'f', condition: 'this.nme = 1' }, /Filter "f".*nme/s],
    [{ name: 'f', condition: 'this.id = 1 ORDER BY this.id' }, /a condition and nothing more/],
    [{ name: 'tenant', condition: 'this.id = 1' }, /Perdure's own/],
  ])('the declaration %j is refused at start-up', async (filter, message) => {
    const Thing = defineEntity(class Thing {}, { annotations: [Filter(filter)], fields: { id: Id({ type: 'int' }) } });
    expect(await db.refusal([Thing])).toMatch(message);
  });
});
