import { createEntityManagerFactory, type EntityManager, OptimisticLockError } from 'perdure';
import { Magazine, SoldOutError } from './model/magazine';
import { Publisher } from './model/publisher';
import { Sale } from './model/sale';

/** Removes what an earlier run left. Removing a publisher cascades to its magazines. */
async function clearShop(em: EntityManager): Promise<void> {
  for (const sale of await em.select(Sale).getResultList()) em.remove(sale);
  for (const publisher of await em.select(Publisher).getResultList()) em.remove(publisher);
}

/** Persisting a publisher cascades too, even to magazines that it gets afterwards. */
function stockShop(em: EntityManager): void {
  const outdoor = em.persist(new Publisher('Outdoor Press'));
  outdoor.publish('Hill Walking', '6.50', 10);
  outdoor.publish('Sea Kayaking', '7.25', 1);
  em.persist(new Publisher('Kitchen Press')).publish('Sourdough Monthly', '4.00', 5);
}

/** There is no call to save: the manager sees the changed stock and the new sale. */
async function sell(em: EntityManager, titles: string[]): Promise<Sale> {
  const sale = em.persist(new Sale());
  for (const title of titles) {
    const magazine = await em.select(Magazine).where({ title }).getSingleResult();
    magazine.takeCopy();
    sale.magazines.add(magazine);
  }
  return sale;
}

async function showShelves(em: EntityManager): Promise<void> {
  for (const publisher of await em.select(Publisher).orderBy('name').fetch('magazines').getResultList()) {
    for (const { title, price, stock } of publisher.magazines) {
      console.log(`  ${title} (${publisher.name}): ${stock} at ${price}`);
    }
  }
}

async function main(): Promise<void> {
  await using emf = await createEntityManagerFactory('shop');

  await emf.transaction(clearShop);
  await emf.transaction(stockShop);
  console.log('The shop opens with:');
  await emf.transaction(showShelves);

  const basket = ['Hill Walking', 'Sea Kayaking'];
  const sale = await emf.transaction((em) => sell(em, basket));
  console.log(`Sale ${sale.id}: ${basket.join(' and ')}.`);

  try {
    await emf.transaction((em) => sell(em, basket));
  } catch (error) {
    if (!(error instanceof SoldOutError)) throw error;
    console.log(`The same basket again is rolled back whole: ${error.message}.`);
  }

  // Its manager has closed, so the magazine is detached: an ordinary object, to edit anywhere and merge later.
  const [magazine] = sale.magazines;
  magazine.price = '5.95';
  await emf.transaction((em) => em.merge(magazine));
  console.log(`A merge reprices ${magazine.title}.`);

  try {
    magazine.price = '0.99';
    await emf.transaction((em) => em.merge(magazine));
  } catch (error) {
    if (!(error instanceof OptimisticLockError)) throw error;
    console.log(`A second merge of that copy, now stale, is refused with ${error.name}.`);
  }

  console.log('The shop closes with:');
  await emf.transaction(showShelves);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
