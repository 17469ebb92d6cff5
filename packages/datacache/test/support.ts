import { setTimeout as delay } from 'node:timers/promises';
import { Column, Entity, type EntityManagerFactory, Id, ManyToOne, OneToMany, Version } from 'perdure';
import { make, type TestDatabase } from '../../runtime/test/support/databases';

@Entity()
export class Shelf {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) label = 'old';
  @Version() version!: number;
  @OneToMany(() => Jar, { mappedBy: 'shelf' }) jars: Jar[] = [];
}

@Entity()
export class Jar {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) grams = 0;
  @Column({ type: 'json', nullable: true }) notes: unknown = null;
  @ManyToOne(() => Shelf, { optional: true }) shelf: Shelf | null = null;
}

export const PANTRY = [Shelf, Jar];
export const BOTH = { DataCache: 'true', QueryCache: 'true' };

/** Shelves 1 and 2, with jars 1 and 2 on the first and jar 3 on the second. */
export async function openPantry(db: TestDatabase, properties: Record<string, unknown> = BOTH) {
  const emf = await db.open(PANTRY, properties);
  await emf.transaction((em) => {
    const shelves = [1, 2].map((id) => em.persist(make(Shelf, { id })));
    for (const id of [1, 2, 3]) em.persist(make(Jar, { id, shelf: shelves[id < 3 ? 0 : 1] }));
  });
  return emf;
}

export const labelOf = async (emf: EntityManagerFactory, id = 1) =>
  (await emf.createEntityManager().find(Shelf, id))?.label;

export const relabel = (emf: EntityManagerFactory, label: string, id = 1) =>
  emf.transaction(async (em) => void ((await em.find(Shelf, id))!.label = label));

export async function jarsOn(emf: EntityManagerFactory, id: number): Promise<number[]> {
  const shelf = await emf.createEntityManager().find(Shelf, id, { fetch: ['jars'] });
  return shelf!.jars.map((jar) => jar.id);
}

/** Waits for something that another connection or process brings about. */
export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 15_000; !(await condition()); await delay(10)) {
    if (Date.now() > deadline) throw new Error(`It never came true: ${String(condition)}`);
  }
}
