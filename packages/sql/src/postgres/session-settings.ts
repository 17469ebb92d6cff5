import type { Connection } from '../execution/connection';
import { type Misreading, NO_PARAMS } from '../execution/engine';
import type { SqlType } from '../model/column';
import { POSTGRES_TYPES } from './postgres-values';

/**
 * In UTC, a default of now() in a zoneless column means what we read it as. The style fixes how values are printed.
 * PgBouncer keeps these two for each client.
 */
const TRACKED_SETTINGS = "SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'";
/** Compiling a query with a dozen joins takes far longer than running it. A `jit` that someone has chosen stays. */
const OTHER_SETTINGS =
  'SET extra_float_digits = 3; SET array_nulls = on; ' +
  "SELECT set_config(name, 'off', false) FROM pg_settings WHERE name = 'jit' AND source = 'default'";

/** What values depend on, and a connection that is not ours alone may have otherwise. */
const NEEDED: readonly (readonly [name: string, right: RegExp, example: string, types: SqlType[]])[] = [
  ['DateStyle', /^ISO/, 'ISO', ['date', 'timestamp']],
  ['extra_float_digits', /^[1-9]/, '1', ['double']],
  // Batches and lists travel as arrays, in which NULL would be a word.
  ['array_nulls', /^on$/, 'on', Object.keys(POSTGRES_TYPES) as SqlType[]],
  // pg asks for UTF8 as it connects and always speaks it, but the application may have set another since.
  ['client_encoding', /^(?:UTF8|UNICODE)$/, 'UTF8', ['string', 'text', 'json', 'xml']],
];

export const ABOUT_SESSION = `SELECT pg_backend_pid(), ${[
  'default_transaction_isolation',
  ...NEEDED.map(([name]) => name),
]
  .map((name) => `current_setting('${name}')`)
  .join(', ')}`;

export async function initializeSession(connection: Connection, pooled: boolean): Promise<void> {
  await connection.run(pooled ? TRACKED_SETTINGS : `${TRACKED_SETTINGS}; ${OTHER_SETTINGS}`, NO_PARAMS, false);
}

/** Reads the row of `ABOUT_SESSION`. */
export function readSession([processId, isolation, ...values]: readonly string[]): {
  processId: number;
  readCommitted: boolean;
  misreadings: Misreading[];
} {
  const misreadings = NEEDED.flatMap(([name, right, example, types], i) => {
    const message =
      `The PostgreSQL connections have ${name} = ${values[i]}, under which values would be misread, and they are ` +
      `shared, so Perdure leaves it alone. Change it where it is set, as with: ALTER ROLE … SET ${name} = ${example}`;
    return right.test(values[i]) ? [] : [{ types, message }];
  });
  return { processId: Number(processId), readCommitted: isolation === 'read committed', misreadings };
}
