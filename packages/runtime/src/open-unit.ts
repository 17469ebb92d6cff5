import type { UnitDefinition } from '@perdure/config';
import { createFactory, type EntityManagerFactory, Spans } from '@perdure/kernel';
import { SqlStore } from '@perdure/mapping';
import { type Database, PostgresDictionary } from '@perdure/sql';
import { readKernelSettings } from './settings';
import { synchronize, synchronizeTenant } from './synchronize';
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
    const { database, repository, mappings, queries, filters } = await parts.map();
    const { store, cache } = await withCache(parts, new SqlStore(database, mappings));
    log.channel('Runtime').info(`Persistence unit "${unit.name}" is open on ${database.dictionary.name}.`);
    return createFactory({
      name: unit.name,
      repository,
      store,
      cache,
      settings,
      queries,
      filters,
      spans: spansOf(database, unit.name),
      monitor: database,
      prepareSchema: (schema, action) => synchronizeTenant(parts, schema, action),
      close: () => parts.close(),
    });
  } catch (error) {
    // The first error is the one to act on.
    await parts.close().catch(() => undefined);
    throw error;
  }
}

function spansOf({ tracer, dictionary }: Database, unit: string): Spans | undefined {
  const system = dictionary instanceof PostgresDictionary ? 'postgresql' : dictionary.name;
  return tracer && new Spans(tracer, { 'db.system.name': system, 'perdure.unit': unit });
}
