import type { EntityManager, EntityManagerFactory } from 'perdure';
import { Album, Artist, Genre, MediaType, Playlist, Track } from './model/music';
import { Customer, Employee, Invoice, InvoiceLine } from './model/sales';

export type Graph = Awaited<ReturnType<typeof selectAll>>;

/** Every entity with both sides of every relation, from one snapshot. It comes back detached. */
export function loadGraph(emf: EntityManagerFactory): Promise<Graph> {
  return emf.transaction(selectAll, { isolation: 'REPEATABLE_READ' });
}

/** To-one relations need no fetch: a manager has one object for each row, so they point into these same lists. */
async function selectAll(em: EntityManager) {
  return {
    genres: await em.select(Genre).orderBy('id').getResultList(),
    mediaTypes: await em.select(MediaType).orderBy('id').getResultList(),
    artists: await em.select(Artist).orderBy('id').fetch('albums').getResultList(),
    albums: await em.select(Album).orderBy('id').fetch('tracks').getResultList(),
    tracks: await em.select(Track).orderBy('id').fetch('playlists').getResultList(),
    playlists: await em.select(Playlist).orderBy('id').fetch('tracks').getResultList(),
    employees: await em.select(Employee).orderBy('id').fetch('reports', 'customers').getResultList(),
    customers: await em.select(Customer).orderBy('id').fetch('invoices').getResultList(),
    invoices: await em.select(Invoice).orderBy('id').fetch('lines').getResultList(),
    invoiceLines: await em.select(InvoiceLine).orderBy('id').getResultList(),
  };
}

export function entitiesOf(graph: Graph): object[] {
  return Object.values<object[]>(graph).flat();
}

/** A row for each entity, and one for each track of a playlist. */
export function countRows(graph: Graph): number {
  return graph.playlists.reduce((rows, { tracks }) => rows + tracks.size, entitiesOf(graph).length);
}
