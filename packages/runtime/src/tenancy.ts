import { ConfigurationError, type Properties, readOptions } from '@perdure/config';
import { type Database, quoteName } from '@perdure/sql';
import { readSwitch } from './settings';

const NAME = 'Tenancy';

/** What tenants' schemas start with; `undefined` where tenants share their tables. */
export function readSchemaPrefix(properties: Properties, database: Database): string | undefined {
  const { alias, keys } = readSwitch(NAME, properties.get(NAME), ['column', 'schema'], 'schema');
  if (alias === 'column') return void readOptions(NAME, {}, keys);
  const { prefix } = readOptions(NAME, { Prefix: { type: 'string', default: 'tenant_' } }, keys);
  if (!/^[\w-]+$/.test(prefix)) {
    throw new ConfigurationError(
      `${NAME}: the Prefix keeps tenants out of other schemas, and is one or more ASCII letters, digits, hyphens and underscores.`,
    );
  }
  if (properties.get('Schema') !== undefined)
    throw new ConfigurationError(`${NAME}: with Schema set, all tenants would share that schema. Leave it out.`);
  try {
    database.inSchema(prefix);
  } catch (cause) {
    throw new ConfigurationError(`${NAME}: ${database.dictionary.name} has no schemas. Use @TenantId().`, { cause });
  }
  return prefix;
}

export async function createSchema(database: Database, name: string): Promise<void> {
  const create = (): Promise<unknown> =>
    database.session().execute(`CREATE SCHEMA IF NOT EXISTS ${quoteName(name)}`, []);
  // Of two that create it at once, one fails.
  await create().catch(create);
}
