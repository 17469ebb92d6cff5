import { ConfigurationError } from '@perdure/config';
import type { Connection } from '../execution/connection';
import { NO_PARAMS } from '../execution/engine';

/**
 * In UTC, a default of now() in a zoneless column means what we read it as. The style fixes how values are printed.
 * PgBouncer keeps these two for each client.
 */
const TRACKED_SETTINGS = "SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'";
/** Compiling a query with a dozen joins takes far longer than running it. A `jit` that someone has chosen stays. */
const OTHER_SETTINGS =
  'SET extra_float_digits = 3; ' +
  "SELECT set_config(name, 'off', false) FROM pg_settings WHERE name = 'jit' AND source = 'default'";

/** What values depend on, and a connection that is not ours alone may have otherwise. */
const NEEDED: readonly (readonly [name: string, right: RegExp, example: string])[] = [
  ['DateStyle', /^ISO/, 'ISO'],
  ['extra_float_digits', /^[1-9]/, '1'],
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

/** Checks the row of `ABOUT_SESSION`. */
export function checkSession([processId, isolation, ...values]: readonly string[]): {
  processId: number;
  readCommitted: boolean;
} {
  NEEDED.forEach(([name, right, example], i) => {
    if (right.test(values[i])) return;
    throw new ConfigurationError(
      `The PostgreSQL connections have ${name} = ${values[i]}, under which values would be misread, and they are ` +
        `shared, so Perdure leaves it alone. Change it, as with: ALTER ROLE … SET ${name} = ${example}`,
    );
  });
  return { processId: Number(processId), readCommitted: isolation === 'read committed' };
}
