import { Column, ElementCollection, Entity, Id, ManyToOne, MapKeyClass, SoftDelete } from 'perdure';
import { make, onEachDatabase } from '../support/databases';

@Entity()
class Cover {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'boolean' }) @SoftDelete() deleted!: boolean;
}

@Entity()
class Album {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'int' }) sold = 0;
  @ManyToOne(() => Cover, { optional: true }) cover: Cover | null = null;
  @ElementCollection({ type: 'int' }) @MapKeyClass(() => Cover) votes = new Map<Cover, number>();
}

onEachDatabase((db) => {
  const open = async () => {
    const emf = await db.open([Album, Cover]);
    await emf.transaction((em) => em.persist(make(Album, { cover: em.persist(new Cover()) })));
    return emf.createEntityManager();
  };

  test('an entity with a map of values by entities can be updated beside a class with soft delete', async () => {
    const em = await open();
    await em.transaction(async () => (await em.find(Album, 1))!.sold++);
    expect(await db.column('SELECT sold FROM album')).toEqual([1]);
  });

  test('a to-one that read as null after its target was removed is back once that is rolled back', async () => {
    const em = await open();
    await em.getTransaction().begin();
    em.remove(em.getReference(Cover, 1));
    await em.flush();
    const album = (await em.find(Album, 1, { fetch: ['cover'] }))!;
    expect(album.cover).toBeNull();
    await em.getTransaction().rollback();
    expect(album.cover?.id).toBe(1);
  });
});
