import {
  CollectionTable,
  Column,
  ElementCollection,
  Embeddable,
  Entity,
  Id,
  InvalidValueError,
  JoinColumn,
  Lob,
  ManyToOne,
  OptimisticLockError,
  OrderBy,
  OrderColumn,
  Version,
} from 'perdure';
import { randomBytes } from 'node:crypto';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { change, range, reload, store } from './support';

@Entity()
class Shop {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'string', unique: true }) code = 'corner';
}

@Embeddable()
class Ingredient {
  @Column({ type: 'string' }) name!: string;
  @Column({ type: 'int', nullable: true }) grams: number | null = null;
  @ManyToOne(() => Shop, { optional: true }) @JoinColumn({ referencedColumnName: 'code' }) shop: Shop | null = null;
}

@Entity()
class Recipe {
  @Id({ type: 'int' }) id = 1;
  @Version() version!: number;
  @ElementCollection({ type: 'int' }) ratings: number[] = [];
  @ElementCollection({ type: 'string', collection: 'set' }) tags = new Set<string>();
  @ElementCollection({ type: 'string' }) @OrderColumn() steps: string[] = [];
  @ElementCollection(() => Ingredient) @OrderBy('grams DESC') ingredients: Ingredient[] = [];
}

const MODEL = [Recipe, Shop];
const ingredient = (name: string, grams: number | null = null) => make(Ingredient, { name, grams });

onEachDatabase((db) => {
  it('stores values and embeddables in tables of their own, and deletes them unloaded with their owner', async () => {
    const emf = await db.open(MODEL);
    const ingredients = [ingredient('salt'), ingredient('flour', 500), ingredient('yeast', 7)];
    await store(
      emf,
      make(Recipe, { ratings: [5, 3, 5], tags: new Set(['b', 'a']), steps: ['mix', 'bake'], ingredients }),
    );
    expect(await db.columnsOf('recipe_ingredients')).toEqual(['grams', 'name', 'recipe_id', 'shop_code']);
    expect(await db.rows('SELECT recipe_id, steps_order, steps FROM recipe_steps ORDER BY 2')).toEqual([
      [1, 0, 'mix'],
      [1, 1, 'bake'],
    ]);
    const recipe = await reload(emf, Recipe, 'ratings', 'tags', 'steps', 'ingredients');
    expect([recipe.ratings, [...recipe.tags], recipe.steps]).toEqual([
      [3, 5, 5],
      ['a', 'b'],
      ['mix', 'bake'],
    ]);
    expect(recipe.ingredients).toStrictEqual(ingredients);

    await emf.transaction((em) => em.remove(em.getReference(Recipe, 1)));
    for (const table of await db.tables()) expect(await db.count(table)).toBe(0);
  });

  it('writes one row to add an element to 10,000, and one to take it out', async () => {
    const emf = await db.open(MODEL);
    const texts = range(10_000).map(String);
    await store(emf, make(Recipe, { ratings: range(10_000), tags: new Set(texts), steps: texts }));
    const bound: unknown[] = [];
    emf.on(
      'statement',
      ({ sql, params }) => /^(INSERT INTO|DELETE FROM) "recipe_/.test(sql) && bound.push([...params]),
    );
    const fields = ['ratings', 'tags', 'steps'];
    await change(emf, Recipe, fields, ({ ratings, tags, steps }) => [ratings.push(-1), tags.add('x'), steps.push('y')]);
    await change(emf, Recipe, fields, ({ ratings, tags, steps }) => [ratings.shift(), tags.delete('x'), steps.pop()]);
    const rows = ['1,-1', '1,x', '1,10000,y', '1,-1', '1,x', '1,10000'];
    expect(bound.map(String).sort()).toEqual(rows.sort());
  });

  it('writes and loads the collections of many owners with one statement for each table', async () => {
    const emf = await db.open(MODEL);
    const recipes = range(100).map((id) => make(Recipe, { id, ratings: [id], steps: ['a', `s${id}`] }));
    expect(await writesOf(emf, () => store(emf, ...recipes))).toHaveLength(3);
    const statements = await statementsOf(emf, () =>
      emf.transaction(async (em) => {
        for (const recipe of await em.select(Recipe).getResultList()) (await em.load(recipe, 'steps')).reverse();
      }),
    );
    expect(statements.map((sql) => sql.split(' ')[0])).toEqual(['SELECT', 'SELECT', 'UPDATE', 'UPDATE']);
    expect((await reload(emf, Recipe, 'steps')).steps).toEqual(['s1', 'a']);
  });

  it('takes one of several equal elements out and keeps the others', async () => {
    @Entity()
    class Till {
      @Id({ type: 'int' }) id = 1;
      @ElementCollection({ type: 'decimal' }) sums = ['1.0', '1.00', '2', '2', '20'];
    }
    const emf = await db.open([Till]);
    await store(emf, new Till());
    await change(emf, Till, ['sums'], (till) => (till.sums = ['1.00', '2', '20']));
    expect((await reload(emf, Till, 'sums')).sums).toEqual(['1.00', '2', '20']);
  });

  it('raises the version for a changed collection, and writes nothing for a reordered one that has no order', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Recipe, { ratings: [1, 2], ingredients: [ingredient('salt')] }));
    const late = emf.createEntityManager();
    const stale = (await late.find(Recipe, 1, { fetch: ['ratings'] }))!;
    expect(await change(emf, Recipe, ['ratings', 'ingredients'], ({ ratings }) => ratings.reverse())).toEqual([]);
    await change(emf, Recipe, ['ingredients'], ({ ingredients }) => (ingredients[0].grams = 3));
    expect(await db.rows('SELECT version, grams FROM recipe, recipe_ingredients')).toEqual([[2, 3]]);
    stale.ratings.push(9);
    await expect(late.flush()).rejects.toThrow(OptimisticLockError);
    expect(await db.count('recipe_ratings')).toBe(2);
  });

  it('deletes an element that refers to an entity which is not loaded, by a column outside its key', async () => {
    const emf = await db.open(MODEL);
    const shop = new Shop();
    await store(
      emf,
      shop,
      make(Recipe, { ingredients: [make(Ingredient, { name: 'salt', shop }), ingredient('egg', 1)] }),
    );
    await change(emf, Recipe, ['ingredients'], ({ ingredients }) => ingredients.shift());
    expect(await db.column('SELECT name FROM recipe_ingredients')).toEqual(['egg']);
  });

  it('replaces a collection that was assigned without being loaded, or merged from JSON', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Recipe, { ratings: [1, 2], tags: new Set(['a']), steps: ['mix'] }));
    await change(emf, Recipe, [], (recipe) => (recipe.ratings = [2, 3]));
    await emf.transaction((em) => em.merge(Recipe, { id: 1, tags: ['b'], ingredients: [{ name: 'egg' }] }));
    const { ratings, tags, steps, ingredients } = await reload(emf, Recipe, 'ratings', 'tags', 'steps', 'ingredients');
    expect([ratings, tags, steps, ingredients]).toStrictEqual([[2, 3], new Set(['b']), ['mix'], [ingredient('egg')]]);
  });

  it('restores collections that were edited in place when the transaction rolls back', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Recipe, { steps: ['mix', 'bake'], ingredients: [ingredient('salt', 1)] }));
    const em = emf.createEntityManager();
    const recipe = (await em.find(Recipe, 1, { fetch: ['steps', 'ingredients'] }))!;
    await em.getTransaction().begin();
    recipe.steps.shift();
    recipe.ingredients[0].grams = 2;
    await em.flush();
    await em.getTransaction().rollback();
    expect([recipe.steps, recipe.ingredients]).toEqual([['mix', 'bake'], [ingredient('salt', 1)]]);
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
  });

  it('reads positions that another program left gaps in, and closes them with the next change', async () => {
    const emf = await db.open(MODEL);
    await store(emf, new Recipe());
    await db.run("INSERT INTO recipe_steps (recipe_id, steps_order, steps) VALUES (1, 7, 'bake'), (1, 2, 'mix')");
    expect(await change(emf, Recipe, ['steps'], ({ steps }) => expect(steps).toEqual(['mix', 'bake']))).toEqual([]);
    await change(emf, Recipe, ['steps'], ({ steps }) => steps.push('eat'));
    expect((await db.rows('SELECT steps_order, steps FROM recipe_steps ORDER BY 1')).join(' ')).toBe(
      '0,mix 1,bake 2,eat',
    );
  });

  it('uses the names that it is given, nullable elements, a comparator and long texts', async () => {
    @Entity()
    class Sensor {
      @Id({ type: 'int' }) id = 1;
      @ElementCollection({ type: 'double' })
      @CollectionTable({ name: 'readings', joinColumns: { name: 'source' } })
      @Column({ name: 'level', nullable: true })
      @OrderColumn({ name: 'nth', base: 1 })
      levels = [0.5, null];
      @ElementCollection({
        type: 'string',
        collection: 'set',
        comparator: (a: string, b: string) => b.length - a.length,
      })
      names = new Set(['bb', 'a', 'ccc']);
      @ElementCollection({ collection: 'set' }) @Lob() manuals = new Set([randomBytes(9000).toString('hex')]);
    }
    const emf = await db.open([Sensor]);
    const sensor = new Sensor();
    await store(emf, sensor);
    expect(await db.rows('SELECT source, nth, level FROM readings ORDER BY nth')).toEqual([
      [1, 1, 0.5],
      [1, 2, null],
    ]);
    const found = await reload(emf, Sensor, 'levels', 'names', 'manuals');
    expect(found).toEqual(sensor);
    expect([...found.names]).toEqual(['ccc', 'bb', 'a']);
  });

  it.each([
    [{ ratings: [null] }, /Recipe\.ratings.*not null/],
    [{ ratings: [1.5] }, /Recipe\.ratings.*whole number/],
    [{ tags: ['a'] }, /Recipe\.tags.*a Set/],
    [{ ingredients: [new Ingredient()] }, /ingredients\.name is required/],
  ])('refuses to store %j', async (fields: object, message) => {
    const failure = store(await db.open(MODEL), make(Recipe, fields));
    await expect(failure).rejects.toThrow(InvalidValueError);
    await expect(failure).rejects.toThrow(message);
  });

  it('refuses at start-up the collections that cannot work', async () => {
    @Embeddable()
    class Nest {
      @ElementCollection({ type: 'int' }) eggs!: number[];
    }
    @Entity()
    class Wrong {
      @Id({ type: 'int' }) id!: number;
      @ElementCollection({ type: 'int', collection: 'set' }) @OrderColumn() ordered!: Set<number>;
      @ElementCollection({ type: 'int' }) @OrderColumn() @OrderBy() twice!: number[];
      @ElementCollection(() => Nest) nests!: Nest[];
      @ElementCollection(() => Shop) shops!: Shop[];
      @ElementCollection({ type: 'int' }) @CollectionTable({ name: 'shared' }) one!: number[];
      @ElementCollection({ type: 'int' }) @CollectionTable({ name: 'shared' }) other!: number[];
    }
    const message = await db.refusal([Wrong, Shop]);
    expect(message).toMatch(/Wrong\.ordered: Only an array/);
    expect(message).toMatch(/Wrong\.twice: .*exclude each other/);
    expect(message).toMatch(/Wrong\.nests\.eggs: .*only plain values/);
    expect(message).toMatch(/Wrong\.shops: Shop is an entity/);
    expect(message).toMatch(/Wrong\.other: .*also written for Wrong\.one/);
  });
});
