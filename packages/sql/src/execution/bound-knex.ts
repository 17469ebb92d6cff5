import { types } from 'node:util';
import type { Knex } from 'knex';
import type { Connection, RawConnection } from './connection';
import { ignore, NO_PARAMS } from './engine';
import type { StatementMonitor } from './statement-monitor';

export interface KnexQuery {
  readonly sql: string;
  bindings?: unknown[];
}

interface DialectClient {
  transacting?: boolean;
  _query(connection: RawConnection, query: KnexQuery): Promise<unknown>;
}

/** The SQLite drivers store milliseconds, but do not know a Date from another realm, such as Jest's. */
export function bindDates(driver: string, query: KnexQuery): void {
  if (driver !== 'pg') query.bindings = query.bindings?.map((value) => (types.isDate(value) ? value.getTime() : value));
}

/** Runs `work` with a knex that has no pool, in a savepoint of the transaction that is open on `connection`. */
export function withBoundKnex<T>(
  driver: string,
  connection: Connection,
  monitor: StatementMonitor,
  work: (knex: Knex.Transaction) => Promise<T>,
): Promise<T> {
  const create = require('knex') as (config: object) => Knex;
  // Whatever knex would print, it also throws.
  const config = {
    useNullAsDefault: true,
    compileSqlOnError: false,
    log: { warn: ignore, error: ignore, debug: ignore },
  };
  const Dialect = (create({ ...config, client: driver }).client as object).constructor as new () => DialectClient;
  class Observed extends Dialect {
    override async _query(raw: RawConnection, query: KnexQuery): Promise<unknown> {
      bindDates(driver, query);
      let response: unknown;
      await monitor.observe(connection, query.sql, query.bindings ?? NO_PARAMS, async () => {
        response = await super._query(raw, query);
        return { rows: [], count: 0 };
      });
      return response;
    }
  }
  const knex = create({ ...config, client: Observed });
  (knex.client as DialectClient).transacting = true;
  return knex.transaction(work, { connection: connection.raw, doNotRejectOnRollback: false });
}
