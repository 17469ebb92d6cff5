import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { Readable, type Writable } from 'node:stream';
import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { Knex } from 'knex';
import type { NativeDialect } from '../native/native-dialect';
import { ignore } from './engine';
import { bindDates, type KnexQuery } from './bound-knex';
import type { RawConnection } from './connection';
import { KnexStatements } from './knex-statements';
import type { Session } from './session';
import type { AroundQuery } from './sql-session';

interface Query extends KnexQuery {
  timeout?: number;
  response?: unknown[] | { rows: unknown[] };
}

/** What knex's transactions ask of the one around them. Those with the same parent run one after another. */
interface Parent {
  _lastChild: Promise<unknown>;
  isCompleted(): boolean;
}

type Container = (transactor: unknown) => unknown;

/** knex copies a client for each transaction, and the copy keeps only its class and its configuration. */
interface Binding {
  readonly statements: KnexStatements;
  readonly root: Parent;
  /** The transaction that was begun without a callback, and so shows no sign of what runs inside it. */
  manual?: Parent;
}

interface DialectClient extends EventEmitter {
  readonly driverName: string;
  readonly config: { binding(): Binding };
  transacting?: boolean;
  prepBindings(bindings: unknown[] | undefined): unknown[] | undefined;
  positionBindings(sql: string): string;
  acquireConnection(): Promise<object>;
  releaseConnection(): Promise<void>;
  query(connection: object, query: Query | string): Promise<Query>;
  stream(connection: object, query: Query, stream: Writable): Promise<void>;
  transaction(container: Container, config: Knex.TransactionConfig | undefined, parent?: Parent | null): Parent;
  _query(connection: RawConnection, query: Query): Promise<unknown>;
}

type Dialect = new () => DialectClient;

const EVENTS = ['start', 'query', 'query-response', 'query-error'];
/** Whatever knex would print, it also throws. */
const QUIET_CONFIG = { useNullAsDefault: true, log: { warn: ignore, error: ignore, deprecate: ignore, debug: ignore } };
const dialects = new WeakMap<Dialect, Dialect>();
const enclosing = new AsyncLocalStorage<{ readonly root: Parent; readonly transaction: Parent }>();

/** A knex without a pool, configured as the one whose pool the session uses. */
export function sessionKnex(session: Session, dialect: NativeDialect, around: AroundQuery | undefined): Knex {
  const { client: source, owned } = session.engine.pool.options;
  const create = require('knex') as (config: object) => Knex;
  const config = owned ? { ...QUIET_CONFIG, client: source.driverName } : source.config;
  const Base = (owned ? (create(config).client as object) : source).constructor as Dialect;
  if (!dialects.has(Base)) dialects.set(Base, throughSession(Base));
  const binding: Binding = {
    statements: new KnexStatements(session, dialect, around),
    root: { _lastChild: Promise.resolve(), isCompleted: () => false },
  };
  const knex = create({
    ...config,
    ...{ connection: undefined, connectionPool: undefined, pool: undefined },
    client: dialects.get(Base),
    binding: () => binding,
  });
  const client = knex.client as DialectClient;
  client.transacting = true;
  if (!owned && source instanceof EventEmitter)
    for (const event of EVENTS) client.on(event, (...details: unknown[]) => source.emit(event, ...details));
  return knex;
}

function throughSession(Base: Dialect): Dialect {
  return class extends Base {
    /** The session finds the real one when the query's turn comes. */
    override acquireConnection(): Promise<object> {
      return Promise.resolve({});
    }

    override releaseConnection(): Promise<void> {
      return Promise.resolve();
    }

    /** In place of knex's own, which would write the query's values into our errors. */
    override async query(_connection: object, given: Query | string): Promise<Query> {
      const query = typeof given === 'string' ? { sql: given } : given;
      const { timeout } = query;
      // knex's timer would leave the statement running.
      Object.assign(query, {
        sql: this.positionBindings(query.sql),
        bindings: this.prepBindings(query.bindings),
        timeout: undefined,
      });
      bindDates(this.driverName, query);
      this.emit('query', { ...query });
      try {
        await this.config.binding().statements.run(query, timeout, async (raw) => void (await this._query(raw, query)));
      } catch (error) {
        this.emit('query-error', error, { ...query });
        throw error;
      }
      return query;
    }

    /** Reads all the rows first, as an open stream would keep the session's other statements waiting. */
    override async stream(connection: object, query: Query, stream: Writable): Promise<void> {
      try {
        const { response = [] } = await this.query(connection, query);
        Readable.from(Array.isArray(response) ? response : response.rows).pipe(stream);
      } catch (error) {
        stream.destroy(error as Error);
        throw error;
      }
      await new Promise((resolve) => stream.once('finish', resolve).once('close', resolve));
    }

    override transaction(
      container: Container,
      config: Knex.TransactionConfig | undefined,
      given?: Parent | null,
    ): Parent {
      if (config?.isolationLevel || config?.readOnly) {
        throw new IllegalArgumentError(
          "This knex's transactions are savepoints, which have no isolationLevel or readOnly of their own.",
        );
      }
      const binding = this.config.binding();
      const { root } = binding;
      const outer = enclosing.getStore();
      const parent = given ?? (outer?.root === root && !outer.transaction.isCompleted() ? outer.transaction : root);
      if (parent === root && binding.manual?.isCompleted() === false) {
        throw new IllegalStateError(
          'Another transaction of this knex is open. End it first, or call transaction() on that one.',
        );
      }
      const run: Container = (transactor) => {
        const result = enclosing.run({ root, transaction }, container, transactor);
        if (parent === root && result === undefined) binding.manual = transaction;
        return result;
      };
      const transaction: Parent = super.transaction(run, config, parent);
      return transaction;
    }
  };
}
