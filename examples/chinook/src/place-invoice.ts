import type { EntityClass, EntityManager } from 'perdure';
import { Location } from './model/location';
import { Track } from './model/music';
import { Customer, Invoice, InvoiceLine } from './model/sales';

/** Bills a customer for one copy of each track. */
export async function placeInvoice(em: EntityManager, customerId: number, trackIds: number[]): Promise<Invoice> {
  const customer = await em.find(Customer, customerId);
  if (!customer) throw new Error(`There is no customer ${customerId}.`);
  const tracks = await em.findMultiple(Track, trackIds);

  const invoice = new Invoice();
  invoice.id = await nextId(em, Invoice);
  invoice.customer = customer;
  invoice.invoiceDate = new Date();
  invoice.billing = Object.assign(new Location(), customer.location);
  const firstLineId = await nextId(em, InvoiceLine);
  invoice.lines = tracks.map((track, index) => {
    if (!track) throw new Error(`There is no track ${trackIds[index]}.`);
    const line = { id: firstLineId + index, invoice, track, unitPrice: track.unitPrice, quantity: 1 };
    return Object.assign(new InvoiceLine(), line);
  });
  // Decimals are exact strings, so the sum is taken in cents.
  const cents = invoice.lines.reduce((sum, line) => sum + Math.round(Number(line.unitPrice) * 100), 0);
  invoice.total = (cents / 100).toFixed(2);
  return em.persist(invoice);
}

/** Chinook has no sequences. Of two transactions that take the same id, the second fails and can be run again. */
async function nextId(em: EntityManager, type: EntityClass<{ id: number }>): Promise<number> {
  const last = await em.select(type).orderBy('id', 'DESC').limit(1).getSingleResultOrNull();
  return (last?.id ?? 0) + 1;
}
