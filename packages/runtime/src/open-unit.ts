import type { UnitDefinition } from '@perdure/config';
import { createFactory, type EntityManagerFactory } from '@perdure/kernel';
import { SqlStore } from '@perdure/mapping';
import { readKernelSettings } from './settings';
import { synchronize } from './synchronize';
import { UnitParts } from './unit-parts';
import { withCache } from './with-cache';

/** Wires the parts of a persistence unit together. If any step fails, whatever was opened is closed again. */
export async function openUnit(unit: UnitDefinition): Promise<EntityManagerFactory> {
  const parts = await UnitParts.open(unit);
  try {
    const { log } = parts;
    // Settings are read first, so that a mistake in one leaves the database untouched.
    const settings = await readKernelSettings(unit.properties, parts.plugins, log);
    await synchronize(parts);
    const { database, repository, mappings, queries } = await parts.map();
    const { store, cache } = await withCache(parts, new SqlStore(database, mappings));
    log.channel('Runtime').info(`Persistence unit "${unit.name}" is open on ${database.dictionary.name}.`);
    return createFactory({ repository, store, cache, settings, queries, close: () => parts.close() });
  } catch (error) {
    // The first error is the one to act on.
    await parts.close().catch(() => undefined);
    throw error;
  }
}
