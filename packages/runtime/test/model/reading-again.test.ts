import { Basic, Column, ElementCollection, Embeddable, Embedded, Entity, type EntityManager, Id } from 'perdure';
import { ManyToOne, OptimisticLockError, OrderColumn, Version } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Entity()
class Recipe {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) serves = 1;
  @Basic({ fetch: 'LAZY' }) @Column({ type: 'text' }) story = 'Old';
  @ElementCollection({ type: 'string' }) @OrderColumn() steps = ['mix', 'bake'];
  @Version() version!: number;
}

@Embeddable()
class Dials {
  @Column({ type: 'int' }) heat = 0;
  @Column({ type: 'int' }) minutes = 0;
}

@Entity()
class Oven {
  @Id({ type: 'int' }) id = 1;
  @Embedded(() => Dials) dials = new Dials();
  @ManyToOne(() => Oven, { optional: true }) beside: Oven | null = null;
}

onEachDatabase((db) => {
  /** A manager that holds recipes 1 and 2, of which another has since changed the first. */
  const overtaken = async () => {
    const emf = await db.open([Recipe]);
    const em = emf.createEntityManager();
    const [recipe] = await em.transaction(() => [1, 2].map((id) => em.persist(make(Recipe, { id }))));
    await emf.transaction((other) => other.merge(Recipe, { id: 1, story: 'New', steps: ['bake'] }));
    return { emf, em, recipe };
  };

  test('after a conflict, finding the entity again gives what it owns as the other writer left it', async () => {
    const { em } = await overtaken();
    const edit = () =>
      em.transaction(async () => {
        const found = (await em.find(Recipe, 1))!;
        found.steps[0] += ' well';
        found.story += '!';
      });
    await expect(edit()).rejects.toThrow(OptimisticLockError);
    await edit();
    expect(await db.column('SELECT steps FROM recipe_steps WHERE recipe_id = 1')).toEqual(['bake well']);
    expect(await db.column('SELECT story FROM recipe WHERE id = 1')).toEqual(['New!']);
  });

  test('a collection that is read again for a new version stays the same object', async () => {
    const { emf, em, recipe } = await overtaken();
    const { steps } = recipe;
    await em.createQuery('UPDATE Recipe r SET r.serves = 2').executeUpdate();
    // One for the recipes, and one for each field.
    expect(await statementsOf(emf, () => em.select(Recipe).getResultList())).toHaveLength(3);
    expect([recipe.steps === steps, steps]).toEqual([true, ['bake']]);
  });

  test.each([1, 2])('another task can use a collection of recipe %i while it is read again', async (id) => {
    const { emf, em } = await overtaken();
    const recipe = em.getReference(Recipe, id);
    await em.createNativeQuery('UPDATE recipe SET serves = 2').executeUpdate();
    emf.on('statement', ({ sql }) => {
      if (/^SELECT.*recipe_steps/.test(sql) && !recipe.steps.includes('cool')) recipe.steps.push('cool');
    });
    await em.find(Recipe, id, { cacheRetrieveMode: 'BYPASS' });
    // The first has been overtaken, and its edit was made on the old list.
    const outcome = await em.flush().catch((error: Error) => error.name);
    const stored = await db.column(`SELECT steps FROM recipe_steps WHERE recipe_id = ${id} ORDER BY steps_order`);
    expect([outcome, stored]).toEqual(
      id === 1 ? ['OptimisticLockError', ['bake']] : [undefined, ['mix', 'bake', 'cool']],
    );
  });

  test('a native write that leaves the version alone shows in a loaded lazy field', async () => {
    const { em } = await overtaken();
    await em.createNativeQuery("UPDATE recipe SET story = 'Native'").executeUpdate();
    expect((await em.find(Recipe, 2))!.story).toBe('Native');
  });

  test('a lazy field that was read again from a bulk update is unloaded by its rollback', async () => {
    const { em } = await overtaken();
    await em.getTransaction().begin();
    await em.createQuery("UPDATE Recipe r SET r.story = 'Undone'").executeUpdate();
    const recipe = (await em.find(Recipe, 2, { fetch: ['story'] }))!;
    await em.getTransaction().rollback();
    expect([em.isLoaded(recipe, 'story'), await em.load(recipe, 'story')]).toEqual([false, 'Old']);
  });

  test('an entity that a rollback detached with its own version cannot be merged over that version', async () => {
    const emf = await db.open([Recipe], { RestoreState: 'none' });
    const em = emf.createEntityManager();
    const recipe = await em.transaction(() => em.persist(make(Recipe, { id: 1 })));
    await em.getTransaction().begin();
    recipe.steps.push('mine');
    await em.flush();
    await em.getTransaction().rollback();
    await emf.transaction((other) => other.merge(Recipe, { id: 1, steps: ['theirs'] }));
    await expect(emf.transaction((own) => own.merge(recipe))).rejects.toThrow(OptimisticLockError);
  });

  describe.each(['OPTIMISTIC', 'OPTIMISTIC_FORCE_INCREMENT'] as const)('a lock that is %s', (lock) => {
    test.each<[string, (em: EntityManager) => unknown]>([
      ['the manager is cleared', (em) => em.clear()],
      [
        'the entity is stale and is read again',
        async (em) => {
          await em
            .createNativeQuery('DELETE FROM recipe_steps WHERE recipe_id = 2')
            .setFlushMode('COMMIT')
            .executeUpdate();
          await em.find(Recipe, 1);
        },
      ],
    ])('still fails the commit if %s', async (_name, disturb) => {
      const { em } = await overtaken();
      await em.getTransaction().begin();
      await em.find(Recipe, 1, { lock });
      await disturb(em);
      await expect(em.getTransaction().commit()).rejects.toThrow(OptimisticLockError);
    });
  });

  test('a pessimistic lock keeps an edit in an embeddable, and takes its other fields as they are stored', async () => {
    const em = (await db.open([Oven])).createEntityManager();
    const oven = await em.transaction(() => em.persist(new Oven()));
    oven.dials.heat = 180;
    await db.run('UPDATE oven SET dials_minutes = 40');
    await em.transaction(() => em.lock(oven, 'PESSIMISTIC_WRITE'));
    expect(await db.rows('SELECT dials_heat, dials_minutes FROM oven')).toEqual([[180, 40]]);
  });

  test("a stream's rows from before a bulk update leave their entities stale", async () => {
    const em = (await db.open([Oven], { FetchBatchSize: 1 })).createEntityManager();
    await em.transaction(async () => {
      const ovens = [1, 2, 3].map((id) => em.persist(make(Oven, { id })));
      for await (const { id } of em.select(Oven).orderBy('id').getResultStream())
        if (id === 1) await em.createQuery('UPDATE Oven o SET o.dials.heat = 90').executeUpdate();
      await em.findMultiple(Oven, [1, 2, 3]);
      expect(ovens.map(({ dials }) => dials.heat)).toEqual([90, 90, 90]);
    });
  });

  test('a stream leaves an entity managed that was found inside its loop', async () => {
    const emf = await db.open([Oven], { FetchBatchSize: 1 });
    const beside = new Oven();
    await emf.transaction((em) =>
      [beside, ...[2, 3].map((id) => make(Oven, { id, beside }))].map((each) => em.persist(each)),
    );
    await emf.transaction(async (em) => {
      let found: Oven | null = null;
      for await (const oven of em.createQuery<Oven>('SELECT o FROM Oven o WHERE o.id > 1').getResultStream())
        found ??= await em.find(Oven, oven.beside!.id);
      found!.dials.heat = 90;
    });
    expect(await db.column('SELECT dials_heat FROM oven WHERE id = 1')).toEqual([90]);
  });

  test.each(['persisted', 'a reference'])(
    'a stream leaves a related entity managed that was %s before',
    async (how) => {
      const em = (await db.open([Oven], { FetchBatchSize: 1 })).createEntityManager();
      const first = em.persist(new Oven());
      await em.transaction(() => [2, 3, 4].map((id) => em.persist(make(Oven, { id, beside: first }))));
      if (how === 'persisted') for (const id of [2, 3, 4]) em.detach(em.getReference(Oven, id));
      else em.clear();
      const held = em.getReference(Oven, 1);
      for await (const oven of em.createQuery<Oven>('SELECT o FROM Oven o WHERE o.id > 1').getResultStream())
        expect(oven.beside === held).toBe(true);
      expect(em.contains(held)).toBe(true);
    },
  );

  test('a removal that has met a conflict does not take the new version from a later read', async () => {
    const { em, recipe } = await overtaken();
    em.remove(recipe);
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    await em.find(Recipe, 1);
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    expect(await db.count('recipe')).toBe(2);
  });
});
