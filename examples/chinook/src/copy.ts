import { ENTITIES, isSqlite, openChinook } from './database';
import { countRows, entitiesOf, type Graph, loadGraph } from './graph';

/** Copies every row in one transaction, having created whatever tables the target lacks. */
export async function copy(sourceUrl: string, targetUrl: string): Promise<void> {
  const graph = await read(sourceUrl);
  await using target = await openChinook(targetUrl, { SynchronizeMappings: 'buildSchema' });
  await target.transaction(async (em) => {
    for (const type of ENTITIES) {
      if (await em.select<object>(type).exists()) throw new Error(`The target is not empty: it has ${type.name} rows.`);
    }
    // The source's objects are new to this factory. Any order will do, because the flush follows the foreign keys.
    for (const entity of entitiesOf(graph)) em.persist(entity);
  });
  console.log(`Copied ${countRows(graph)} rows.`);
}

async function read(url: string): Promise<Graph> {
  await using source = await openChinook(url, isSqlite(url) ? { ConnectionProperties: 'readonly=true' } : {});
  return await loadGraph(source);
}
