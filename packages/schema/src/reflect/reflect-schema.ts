import type { LogChannel } from '@perdure/config';
import type { Database, SchemaModel } from '@perdure/sql';
import { SchemaFilter, type SchemasList } from './schemas-list';

export interface ReflectOptions {
  /** Every schema that the user may use, when absent. */
  readonly schemas?: SchemasList;
  /** Is warned of entries in `schemas` that match nothing. */
  readonly log?: LogChannel;
}

/** Describes what the database holds. It only reads. */
export async function reflectSchema(database: Database, options: ReflectOptions = {}): Promise<SchemaModel> {
  const filter = new SchemaFilter(options.schemas);
  const { model } = await database.dictionary.catalog.reflect(database.session(), { includes: filter.includes });
  for (const entry of filter.unmatched()) {
    options.log?.warn(`Schemas: nothing in the database matches ${entry}. A table is written schema.table or .table.`);
  }
  return model;
}
