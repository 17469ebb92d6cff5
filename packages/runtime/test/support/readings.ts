import { Column, Entity, type EntityManagerFactory, Id } from 'perdure';
import type { TestDatabase } from './databases';

@Entity()
export class Reading {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) amount!: number;
  @Column({ type: 'string' }) note!: string;
}

/** SQL that counts in a column `n` from 1, without end unless given one. */
export function counting(to?: number): string {
  return `WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c${to ? ` WHERE n < ${to}` : ''})`;
}

/** Opens a factory on readings whose id and amount run from 1 to `count`. Streams take them ten at a time. */
export async function openReadings(
  db: TestDatabase,
  count: number,
  properties: Record<string, unknown> = {},
): Promise<EntityManagerFactory> {
  const emf = await db.open([Reading], { FetchBatchSize: 10, ...properties });
  await db.run(`${counting(count)} INSERT INTO reading (id, amount, note) SELECT n, n, '' FROM c`);
  return emf;
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}
