import { isDeepStrictEqual } from 'node:util';
import type { ClassMetaData, EntityClass, EntityManager, EntityManagerFactory, FieldMetaData } from 'perdure';
import { statementsOf, type TestDatabase } from '../support/databases';

/** A mapping, with the means to make and edit entities of it. Its relations must cascade `ALL`. */
export interface Sample<T extends object> {
  readonly entities: EntityClass[];
  readonly type: EntityClass<T>;
  readonly properties?: Record<string, unknown>;
  /** The relations and lazy fields to load and compare. */
  readonly fetch?: string[];
  /** A new graph. Its shape may vary with `n`, but must repeat every six. */
  create(n: number): T;
  /** Changes the graph that `create(n)` gave; `round` counts from 1. */
  edit(entity: T, round: number, n: number): void;
}

/** What a graph holds, without what the database chooses. */
function picture(em: EntityManager, entity: object, fetch: readonly string[]): unknown {
  const fieldsOf = (type: ClassMetaData, holder: any, prefix: string): object => {
    const isDerived = (field: FieldMetaData): boolean =>
      field.embedded?.fields.every(isDerived) ?? field.entity.slots.some(({ mapsId }) => mapsId.includes(field));
    const isShown = (field: FieldMetaData): boolean => {
      if (field.generation || field.version || isDerived(field)) return false;
      const lazy = field.relation || field.container || !field.eager;
      return !lazy || fetch.some((path) => `${path}.`.startsWith(`${prefix}${field.name}.`));
    };
    const shown = type.fields.filter(isShown);
    return Object.fromEntries(shown.map((field) => [field.name, valueOf(field, holder[field.name], prefix)]));
  };
  const valueOf = (field: FieldMetaData, value: any, prefix: string): unknown => {
    const one = (item: any): unknown => {
      if (item === null || item === undefined) return null;
      if (field.value.kind === 'basic') return item;
      const type = field.relation ? em.getMetamodel().entity(item.constructor) : field.value.target!;
      return { class: item.constructor.name, ...fieldsOf(type, item, `${prefix}${field.name}.`) };
    };
    if (!field.container) return one(value);
    const items =
      value instanceof Map ? [...value].map(([key, item]) => [key, one(item)]) : [...(value ?? [])].map(one);
    return field.indexed ? items : items.sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
  };
  const type = em.getMetamodel().entity(entity.constructor as EntityClass);
  return { class: entity.constructor.name, ...fieldsOf(type, entity, '') };
}

/**
 * Takes `count` graphs through every operation, and gives the number of statements that each batched step sent.
 * Without `joining`, a second factory that fetches by joins, it only counts.
 */
async function run<T extends object>(
  emf: EntityManagerFactory,
  sample: Sample<T>,
  first: number,
  count: number,
  joining?: EntityManagerFactory,
) {
  const countOnly = !joining;
  const { type, create, edit, fetch = [] } = sample;
  const numbers = Array.from({ length: count }, (_, index) => first + index);
  const models = numbers.map(create);
  const sent: Record<string, number> = {};
  const step = async (name: string, work: (em: EntityManager) => unknown): Promise<void> => {
    await using em = emf.createEntityManager();
    const statements = await statementsOf(emf, () => em.transaction(async () => void (await work(em))));
    // Blocks of ids run out at moments of their own.
    sent[name] = statements.filter((sql) => !/seq|nextval/i.test(sql)).length;
  };
  const expectModels = (em: EntityManager, step: string, entities: (T | null)[]): void => {
    if (countOnly) return;
    const [actual, expected] = [entities, models.slice(0, entities.length)].map((list) =>
      list.map((each) => each && picture(em, each, fetch)),
    );
    // Far quicker than Jest's comparison, which is needed only to show a difference.
    if (!isDeepStrictEqual(actual, expected)) expect({ [step]: actual }).toEqual({ [step]: expected });
  };
  const editAll = (entities: T[], round: number): void =>
    entities.forEach((each, at) => edit(each, round, numbers[at]));
  let ids: any[] = [];
  const findAll = async (em: EntityManager) => (await em.findMultiple(type, ids, { fetch })) as T[];
  const verify = (name: string) => step(name, async (em) => expectModels(em, name, await findAll(em)));
  const inOrder = (em: EntityManager, entities: T[]): T[] => {
    expect(entities).toHaveLength(count);
    return ids.map((id) => entities.find((entity) => entity === em.getReference(type, id))!);
  };

  await step('insert', async (em) => {
    const entities = numbers.map((n) => em.persist(create(n)));
    await em.flush();
    ids = entities.map((entity) => em.getObjectId(entity));
  });
  await verify('find');
  await step('find one', async (em) => {
    expect(picture(em, (await em.find(type, ids[1], { fetch }))!, fetch)).toEqual(picture(em, models[1], fetch));
  });
  await step('select', async (em) => {
    const query = fetch.reduce((each, path) => each.fetch(path), em.select(type));
    expectModels(em, 'select', inOrder(em, await query.getResultList()));
    expect(await em.select(type).count()).toBe(count);
  });
  await step('load', async (em) => {
    const entities = inOrder(em, await em.select(type).getResultList());
    for (const path of fetch) for (const entity of entities) await loadPath(em, entity, path.split('.'));
    expectModels(em, 'load', entities);
  });
  // A statement joins one collection at most, so each path gets its turn, from each class.
  for (const path of joining ? fetch : []) {
    await using em = joining!.createEntityManager();
    const some = ids.slice(0, 6);
    for (const each of new Set(models.map(({ constructor }) => constructor as EntityClass))) {
      if (!em.getMetamodel().entity(each).findField(path.split('.')[0])) continue;
      await em.findMultiple(each, some, { fetch: [path] });
    }
    expectModels(em, `join ${path}`, await em.findMultiple(type, some, { fetch }));
  }
  await step('lock', async (em) => {
    expectModels(em, 'lock', await em.findMultiple(type, ids, { fetch, lock: 'PESSIMISTIC_WRITE' }));
  });

  await step('update', async (em) => editAll(await findAll(em), 1));
  if (countOnly) {
    await emf.transaction(async (em) => editAll(await findAll(em), 2));
  } else {
    editAll(models, 1);
    await verify('after update');

    const detached = await emf.transaction(findAll);
    editAll(detached, 2);
    await emf.transaction(async (em) => {
      for (const entity of detached) await em.merge(entity);
    });
    editAll(models, 2);
    await verify('after merge');

    await using em = emf.createEntityManager();
    const managed = await findAll(em);
    const failing = em.transaction(async () => {
      editAll(managed, 3);
      await em.flush();
      em.persist(create(first + count));
      em.remove(managed[0]);
      await em.flush();
      throw new Error('stop');
    });
    await expect(failing).rejects.toThrow('stop');
    expectModels(em, 'restored', managed);
    expect(await statementsOf(emf, () => em.flush())).toEqual([]);
    await verify('after rollback');
  }

  await step('remove', (em) => ids.forEach((id) => em.remove(em.getReference(type, id))));
  expect(await emf.transaction((em) => em.select(type).count())).toBe(0);
  return sent;
}

/** Follows a fetch path with `em.load` alone. */
async function loadPath(em: EntityManager, entity: any, names: string[]): Promise<void> {
  await em.load(entity);
  const type = em.getMetamodel().entity(entity.constructor);
  let length = 1;
  while (length < names.length && type.findField(names.slice(0, length).join('.'))?.embedded) length++;
  const path = names.slice(0, length).join('.');
  const field = type.findField(path);
  if (!field) return;
  const value: any = await em.load(entity, path);
  if (!field.relation || length === names.length || value === null) return;
  for (const each of field.container ? value.values() : [value]) await loadPath(em, each, names.slice(length));
}

/**
 * Checks a mapping against in-memory copies through schema creation, insert, find, select, fetch, batched load, lock,
 * update, merge, rollback and remove, and checks that more entities take no more statements.
 */
export async function expectLifeCycle<T extends object>(db: TestDatabase, sample: Sample<T>): Promise<void> {
  const emf = await db.open(sample.entities, sample.properties);
  const joining = await db.open(sample.entities, {
    ...sample.properties,
    EagerFetchMode: 'JOIN',
    SynchronizeMappings: 'none',
  });
  // The SQLite drivers send the same statements, so counting them once is enough.
  const counts = db.target !== 'sqlite3';
  const few = await run(emf, sample, 0, counts ? 12 : 6, joining);
  const many = counts ? await run(emf, sample, 600, 18) : few;
  expect(Object.keys(many).filter((step) => many[step] > few[step])).toEqual([]);

  await emf.transaction(async (em) => {
    const roots = em.getMetamodel().entities.filter((type) => !type.superclass);
    const all = await Promise.all(roots.map((type) => em.select(type.describedType).getResultList()));
    for (const entity of all.flat()) em.remove(entity);
  });
  for (const table of await db.tables()) {
    if (!/seq/i.test(table)) expect([table, await db.count(`"${table}"`)]).toEqual([table, 0]);
  }
}

export const ALL = { cascade: ['ALL'] } as const;
export const OPTIONAL = { cascade: ['ALL'], optional: true } as const;
export const STRING = { type: 'string' } as const;
export const MAYBE_STRING = { type: 'string', nullable: true } as const;
export const INT = { type: 'int' } as const;

/** The message with which the database refuses a statement. */
export function failureOf(db: TestDatabase, sql: string): Promise<string> {
  return db.run(sql).then(
    () => 'accepted',
    (error: Error) => error.message,
  );
}

/** Persists these in one transaction. */
export function save(emf: EntityManagerFactory, ...entities: object[]): Promise<void> {
  return emf.transaction((em) => entities.forEach((entity) => em.persist(entity)));
}
