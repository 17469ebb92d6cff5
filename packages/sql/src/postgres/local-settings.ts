import { describeValue, IllegalArgumentError } from '@perdure/config';
import { quoteName } from '../model/db-identifier';

export type Setting = readonly [name: string, value: string];

/** The server cuts a longer name short, so that two could become one. */
const MAX_NAME_BYTES = 63;

/**
 * A query that applies settings until its transaction ends, so that the connection's next user meets none of them.
 * It fails if the schema does not exist.
 */
export function preludeOf(settings: readonly Setting[], schema: string | undefined): string | undefined {
  if (settings.length === 0 && schema === undefined) return undefined;
  const values = new Map(settings.map(([name, value]) => [name, literal(value)]));
  if (schema !== undefined) values.set('search_path', `${literal(quoteName(schema))}::pg_catalog.regnamespace::text`);
  const calls = [...values].map(([name, value]) => `pg_catalog.set_config(${literal(name)}, ${value}, true)`);
  return `SELECT ${calls.join(', ')}`;
}

export function checkSchemaName(name: string): void {
  const problem = problemOf(name);
  if (problem) throw new IllegalArgumentError(`${describeValue(name)} cannot be a schema's name: ${problem}.`);
}

function problemOf(name: string): string | undefined {
  if (typeof name !== 'string' || name === '') return 'it must be text that is not empty';
  // A lone surrogate would reach the server as U+FFFD, like any other.
  if (name.includes('\0') || /\p{Surrogate}/u.test(name)) return 'it has a character that PostgreSQL cannot store';
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `it is longer than ${MAX_NAME_BYTES} bytes`;
  return name === '$user' || name.startsWith('pg_') ? 'PostgreSQL gives it a meaning of its own' : undefined;
}

function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}
