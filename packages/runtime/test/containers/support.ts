import type { EntityClass, EntityManager, EntityManagerFactory } from 'perdure';
import { writesOf } from '../support/databases';

/** Runs `edit` on entity 1 in a transaction, with these fields loaded. Gives the writes, as `INSERT table`. */
export async function change<T extends object>(
  emf: EntityManagerFactory,
  type: EntityClass<T>,
  fetch: string[],
  edit: (entity: T, em: EntityManager) => unknown,
): Promise<string[]> {
  const writes = await writesOf(emf, () =>
    emf.transaction(async (em) => void (await edit((await em.find(type, 1, { fetch }))!, em))),
  );
  return writes.map((sql) => `${sql.split(' ')[0]} ${/"(\w+)"/.exec(sql)![1]}`);
}

/** Entity 1 as a new manager finds it. */
export async function reload<T extends object>(
  emf: EntityManagerFactory,
  type: EntityClass<T>,
  ...fetch: string[]
): Promise<T> {
  return (await emf.createEntityManager().find(type, 1, { fetch }))!;
}

export function store(emf: EntityManagerFactory, ...entities: object[]): Promise<void> {
  return emf.transaction((em) => entities.forEach((entity) => em.persist(entity)));
}

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

export async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}
