import { createEntityManagerFactory, type EntityManagerFactory } from 'perdure';
import { Album, Artist, Genre, MediaType, Playlist, Track } from './model/music';
import { Customer, Employee, Invoice, InvoiceLine } from './model/sales';
import { PascalCaseNames, SnakeCaseNames } from './naming';

export const ENTITIES = [Artist, Album, Genre, MediaType, Track, Playlist, Employee, Customer, Invoice, InvoiceLine];

export const isSqlite = (url: string): boolean => /^sqlite/i.test(url);

export function openChinook(url: string, overrides?: Record<string, unknown>): Promise<EntityManagerFactory> {
  const properties = { ConnectionURL: url, MappingDefaults: isSqlite(url) ? PascalCaseNames : SnakeCaseNames };
  return createEntityManagerFactory({ name: 'chinook', entities: ENTITIES, properties }, overrides);
}
