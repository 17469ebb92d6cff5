import type { EntityManager, EntityManagerFactory } from 'perdure';
import { authorWith, BOOKSHOP, Tag } from '../support/bookshop';
import { make, type TestDatabase } from '../support/databases';

/** Ursula (1) wrote Earthsea (1, tagged "magic") and Lathe (2). Iain (2) wrote Excession (3). */
export async function stockedShop(
  db: TestDatabase,
  properties?: Record<string, unknown>,
): Promise<{ emf: EntityManagerFactory; em: EntityManager }> {
  const emf = await db.open(BOOKSHOP, properties);
  await emf.transaction((em) => {
    const ursula = authorWith('Ursula', 'Earthsea', 'Lathe');
    ursula.books[0].tags.add(make(Tag, { name: 'magic', books: [ursula.books[0]] }));
    em.persist(ursula);
    em.persist(authorWith('Iain', 'Excession'));
  });
  return { emf, em: emf.createEntityManager() };
}

export const titlesOf = (books: Iterable<{ title: string }>): string[] => Array.from(books, ({ title }) => title);
