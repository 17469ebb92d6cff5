import type { EntityManager } from 'perdure';

export interface Listable {
  getResultList(): Promise<unknown[]>;
}

type Case = readonly [query: Listable | (() => Listable), expected: readonly unknown[]];

/** Entities as their ids, so that expected results are short. */
export function brief(value: unknown): unknown {
  if (Array.isArray(value)) return Array.from(value, brief);
  const isEntity = typeof value === 'object' && value !== null && value.constructor.name !== 'Object' && 'id' in value;
  return isEntity ? value.id : value;
}

export async function listOf(query: Listable): Promise<unknown[]> {
  return brief(await query.getResultList()) as unknown[];
}

/** Runs several queries on one database, and reports all that go wrong. Order counts where a case's name speaks of it. */
export async function expectAnswers(cases: Readonly<Record<string, Case>>): Promise<void> {
  const wrong: Record<string, unknown> = {};
  for (const [name, [query, expected]] of Object.entries(cases)) {
    const text = (value: unknown) =>
      JSON.stringify(value, (_, part: unknown) => (typeof part === 'bigint' ? `${part}n` : part));
    const arrange = (rows: readonly unknown[]) =>
      /\border/i.test(name) ? rows : rows.toSorted((a, b) => (text(a) < text(b) ? -1 : 1));
    let found: unknown;
    try {
      found = arrange(await listOf(typeof query === 'function' ? query() : query));
      expect(found).toEqual(arrange(expected));
    } catch (error) {
      wrong[name] = `expected ${text(expected)}, got ${found ? text(found) : String(error)}`;
    }
  }
  expect(wrong).toEqual({});
}

export function expectJpql(em: EntityManager, cases: Readonly<Record<string, readonly unknown[]>>): Promise<void> {
  return expectAnswers(
    Object.fromEntries(Object.entries(cases).map(([text, rows]) => [text, [() => em.createQuery(text), rows]])),
  );
}
