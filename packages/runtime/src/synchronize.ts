import { type LogFactory, readOptions } from '@perdure/config';
import type * as Schema from '@perdure/schema';
import type { Database, SchemaGroup } from '@perdure/sql';
import { readSwitch } from './settings';

const KEYS = { ForeignKeys: { type: 'boolean', default: true } } as const;

export type Synchronize = (database: Database, group: SchemaGroup, log: LogFactory) => Promise<void>;

/** Reads `SynchronizeMappings`, and gives what to do to the schema at start-up. */
export function readSynchronize(value: unknown): Synchronize | undefined {
  const { alias, keys } = readSwitch('SynchronizeMappings', value, ['false', 'none', 'buildSchema'], 'buildSchema');
  if (alias !== 'buildSchema') return void readOptions('SynchronizeMappings', {}, keys);
  const { foreignKeys } = readOptions('SynchronizeMappings', KEYS, keys);
  const { buildSchema } = require('@perdure/schema') as typeof Schema;
  return (database, group, log) => buildSchema(database, group, { foreignKeys, log: log.channel('Schema') });
}
