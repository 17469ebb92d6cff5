import { ConstraintViolationError, type EntityManagerFactory } from 'perdure';
import { openChinook } from './database';
import { countRows, loadGraph } from './graph';
import { Artist, Track } from './model/music';
import { Customer, Employee, Invoice } from './model/sales';
import { placeInvoice } from './place-invoice';

/** Leaves one more invoice in the database, and customer 1 edited. */
export async function tour(url: string): Promise<void> {
  await using emf = await openChinook(url);
  await showGraph(emf);

  const invoice = await emf.transaction((em) => placeInvoice(em, 2, [1, 2, 2819]));
  console.log(`Placed invoice ${invoice.id}: ${invoice.lines.length} lines, ${invoice.total} in all.`);

  await mergeCustomer(emf);
  await showRollback(emf);
}

async function showGraph(emf: EntityManagerFactory): Promise<void> {
  let statements = 0;
  const count = (): void => void statements++;
  emf.on('statement', count);
  const graph = await loadGraph(emf);
  emf.off('statement', count);
  console.log(`Loaded ${countRows(graph)} rows in ${statements} statements.`);

  const sold = new Map<Artist, number>();
  for (const { track, quantity } of graph.invoices.flatMap((invoice) => invoice.lines)) {
    if (track.album) sold.set(track.album.artist, (sold.get(track.album.artist) ?? 0) + quantity);
  }
  for (const [artist, copies] of [...sold].sort(([, a], [, b]) => b - a).slice(0, 3)) {
    console.log(`  ${artist.name}: ${copies} tracks sold, ${artist.albums.length} albums`);
  }
}

async function mergeCustomer(emf: EntityManagerFactory): Promise<void> {
  const [customer, supportRep] = await emf.transaction(
    async (em) =>
      [
        await em.select(Customer).where({ id: 1 }).getSingleResult(),
        await em.select(Employee).where({ id: 4 }).getSingleResult(),
      ] as const,
  );

  // Their manager has closed, so nothing is watching these edits. The invoices were never loaded, and stay as stored.
  customer.location.city = 'São Paulo';
  customer.fax = null;
  customer.supportRep = supportRep;

  const merged = await emf.transaction((em) => em.merge(customer));
  console.log(`Merged customer ${merged.id}: now in ${merged.location.city}, with no fax and a new support rep.`);
}

async function showRollback(emf: EntityManagerFactory): Promise<void> {
  await using em = emf.createEntityManager();
  const track = await em.select(Track).where({ id: 1 }).getSingleResult();
  const describe = async (): Promise<string> =>
    `track 1 costs ${track.unitPrice}, and there are ${await em.select(Invoice).count()} invoices`;
  try {
    await em.transaction(async () => {
      track.unitPrice = '9.99';
      await placeInvoice(em, 3, [track.id]);
      await em.flush();
      console.log(`Inside a transaction, ${await describe()}.`);
      // Albums still point to this artist, so the database refuses.
      em.remove(em.getReference(Artist, 1));
    });
  } catch (error) {
    if (!(error instanceof ConstraintViolationError)) throw error;
    console.log(`Rolled back on ${error.name}: ${await describe()}.`);
  }
}
