import type { LogChannel } from '@perdure/config';
import type { Database, SchemaGroup } from '@perdure/sql';
import { runSchemaAction } from './actions/run-action';

export interface BuildSchemaOptions {
  /** Whether foreign keys are wanted. */
  readonly foreignKeys: boolean;
  readonly log: LogChannel;
}

/** Creates what the database lacks, all or nothing. It never drops or alters what is there. */
export async function buildSchema(database: Database, group: SchemaGroup, options: BuildSchemaOptions): Promise<void> {
  await runSchemaAction(database, 'add', group, options);
}
