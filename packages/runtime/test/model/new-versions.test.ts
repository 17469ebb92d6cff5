import { Basic, Column, ElementCollection, Entity, Id, OptimisticLockError, OrderColumn, Version } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Entity()
class Recipe {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) serves = 1;
  @Basic({ fetch: 'LAZY' }) @Column({ type: 'text' }) story = 'Old';
  @ElementCollection({ type: 'string' }) @OrderColumn() steps = ['mix', 'bake'];
  @Version() version!: number;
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

  test('a stale entity whose version has not changed keeps its fields', async () => {
    const { emf, em } = await overtaken();
    await em.createQuery('UPDATE Recipe r SET r.serves = 2 WHERE r.id = 1').executeUpdate();
    expect(await statementsOf(emf, () => em.find(Recipe, 2))).toHaveLength(1);
  });

  test('a removal that has met a conflict does not take the new version from a later read', async () => {
    const { em, recipe } = await overtaken();
    em.remove(recipe);
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    await em.find(Recipe, 1);
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    expect(await db.count('recipe')).toBe(2);
  });
});
