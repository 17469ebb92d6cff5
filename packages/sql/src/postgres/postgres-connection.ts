import type { Duplex } from 'node:stream';
import { types } from 'node:util';
import {
  type Connection,
  type Destination,
  discard,
  type RawConnection,
  statementCache,
} from '../execution/connection';
import { type Holder, ignore, type RunOptions } from '../execution/engine';
import type { ExecuteResult, ResultColumn } from '../execution/sql-session';
import { arrayLiteral } from './postgres-arrays';
import { cancellable, type CancelTarget, requestCancel } from './postgres-cancel';
import { type FieldDescription, resultColumn } from './postgres-columns';
import {
  endsConnection,
  isReadTimeout,
  isRefusedCopy,
  missingSchemaError,
  NO_COPY_DATA,
  type PgError,
  rootCause,
  STATEMENT_PREFIX,
  suggestsStalePlan,
  translateError,
} from './postgres-errors';
import { encodeTimestamp } from './postgres-values';
import { catchOversizedReads } from './value-limits';

interface Wire {
  readonly stream: Duplex & { readonly remoteAddress?: string };
  query(text: string): void;
  parse(message: { name: string; text: string }): void;
  bind(message: { statement: string; values: unknown[] }): void;
  describe(message: { type: 'P' }): void;
  execute(): void;
  close(message: { type: 'S'; name: string }): void;
  sync(): void;
  sendCopyFail(message: string): void;
}

interface PgClient extends RawConnection, CancelTarget {
  readonly connection: Wire;
  readonly database: string | undefined;
  query(submittable: Exchange): unknown;
  getTransactionStatus?(): string | null;
  end(): Promise<void>;
  on(event: 'error', listener: (error: unknown) => void): unknown;
  off(event: 'error', listener: (error: unknown) => void): unknown;
}

export interface PostgresResult extends ExecuteResult {
  /** The server's command tag, such as `UPDATE 3`. */
  readonly tag: string;
}

export interface PostgresRunOptions extends RunOptions {
  /** A query that runs just before the statement, in the same round trip and the same transaction. */
  readonly prelude?: string;
  /** Parses the statement afresh, and does not keep it. */
  readonly unprepared?: boolean;
}

/**
 * One round trip, through the interface that pg offers to cursors. It keeps each row as the array of text that pg's
 * protocol parser made, so no type parser runs, global or not, and nothing is copied.
 */
class Exchange implements PostgresResult {
  readonly rows: unknown[][] = [];
  count = 0;
  tag = '';
  columns: ResultColumn[] | undefined = undefined;
  inPrelude = false;

  constructor(
    /** Whether it is sent in the extended protocol, which ends with a Sync. */
    private readonly synced: boolean,
    readonly submit: (wire: Wire) => void,
    /** pg wraps this to apply `query_timeout`. */
    public callback: (error: PgError | null) => void,
  ) {}

  handleDataRow(message: { fields: unknown[] }): void {
    if (!this.inPrelude) this.rows.push(message.fields);
  }

  handleCommandComplete({ text }: { text: string }): void {
    this.inPrelude = false;
    this.tag = text;
    this.count = Number(text.slice(text.lastIndexOf(' ') + 1)) || 0;
  }

  handleReadyForQuery(): void {
    this.callback(null);
  }

  handleError(error: PgError, wire: Wire): void {
    // The server skipped the Sync while it waited for data. Had the COPY failed sooner, a second would be answered too.
    if (this.synced && isRefusedCopy(error)) wire.sync();
    this.callback(error);
  }

  handleCopyInResponse(wire: Wire): void {
    wire.sendCopyFail(NO_COPY_DATA);
  }

  handleRowDescription({ fields }: { fields: FieldDescription[] }): void {
    this.columns &&= fields.map(resultColumn);
  }

  handleEmptyQuery(): void {}
  handlePortalSuspended(): void {}
  handleCopyData(): void {}
}

const PREPARABLE = /^\s*(?:SELECT|INSERT|UPDATE|DELETE|WITH)\b/i;
export const isPreparable = (text: string): boolean => PREPARABLE.test(text);
/** Another copy of this library may use the same connection. */
const NAME_PREFIX = `${STATEMENT_PREFIX}${Math.random().toString(36).slice(2, 8)}_`;
let nextName = 0;
/** Rises when a connection meets a changed table, so that the others prepare again before they fail too. */
let schemaEpoch = 0;
const staleFailures = new WeakSet<object>();
const preludeFailures = new WeakSet<object>();

/** Whether the server had not yet answered the prelude when the statement failed so. */
export function failedInPrelude(error: unknown): boolean {
  return preludeFailures.has(error as object);
}

/** Whether the statement that failed so is worth running once more, now that it will be prepared afresh. */
export function failedStale(error: unknown): boolean {
  return staleFailures.has(error as object);
}

export class PostgresConnection implements Connection {
  holder: Holder | undefined = undefined;
  readonly raw: PgClient;
  /** Deallocated along with the next statement. */
  private readonly evicted: string[] = [];
  private readonly names = statementCache<string>((name) => this.evicted.push(name));
  private epoch = schemaEpoch;
  private readonly onError = (error: unknown): void => void (this.raw.__knex__disposed ||= error);

  constructor(
    raw: RawConnection,
    /** False behind a pooler, where the next transaction may get another of the server's connections. */
    private readonly keepsStatements: boolean,
  ) {
    this.raw = raw as PgClient;
    catchOversizedReads(this.raw.connection.stream);
  }

  get destination(): Destination {
    const { database, host, port } = this.raw;
    const schema = this.holder?.schema;
    return { system: 'postgresql', namespace: schema ? `${database}|${schema}` : database, address: host, port };
  }

  get inTransaction(): boolean {
    const status = this.raw.getTransactionStatus?.();
    return status === 'T' || status === 'E';
  }

  run(
    text: string,
    params: readonly unknown[],
    _returnsRows: boolean,
    options?: PostgresRunOptions,
  ): Promise<PostgresResult> {
    const cancellation = options?.cancellation;
    if (cancellation?.cancelled) return Promise.reject(cancellation.reason);
    const result = options?.foreign ? this.runForeign(text, options.foreign) : this.exchange(text, params, options);
    return cancellation ? cancellable(result, cancellation, this.raw, () => discard(this)) : result;
  }

  /** pg.Pool does not listen to a client that it has lent, whose lost connection would then crash the process. */
  afterBorrow(): void {
    this.raw.on('error', this.onError);
  }

  beforeClose(): void {
    this.raw.off('error', this.onError);
  }

  terminate(): void {
    this.raw.end().catch(ignore);
    this.raw.connection.stream.destroy();
  }

  private async runForeign(text: string, send: (raw: RawConnection) => Promise<void>): Promise<PostgresResult> {
    try {
      await send(this.raw);
    } catch (error) {
      // pg passes on what a value's conversion or the application's type parser throws.
      const fromDriver = this.raw.__knex__disposed || (error as PgError).severity || isReadTimeout(error as PgError);
      throw fromDriver ? this.failure(error as PgError, text, undefined, false) : error;
    }
    return { rows: [], count: 0, tag: '' };
  }

  private exchange(
    text: string,
    params: readonly unknown[],
    options: PostgresRunOptions | undefined,
  ): Promise<PostgresResult> {
    return new Promise((resolve, reject) => {
      const values = params.map(wireValue);
      if (this.epoch !== schemaEpoch) this.names.clear();
      this.epoch = schemaEpoch;
      const key = this.keepsStatements && !options?.unprepared ? this.keyOf(text) : undefined;
      let name = key === undefined ? undefined : this.names.get(key);
      const prepared = name !== undefined;
      if (!prepared) {
        const preparable = isPreparable(text);
        if (preparable && key !== undefined) this.names.set(key, (name = NAME_PREFIX + nextName++));
        // The unnamed statement serves what runs once, such as a cursor's declaration.
        else if (preparable || values.length > 0 || options?.described || options?.prelude) name = '';
      }
      const exchange: Exchange = new Exchange(
        name !== undefined,
        (wire) =>
          name === undefined ? wire.query(text) : this.submit(wire, name, prepared ? undefined : text, values, options),
        (cause) => {
          if (!cause) return resolve(exchange);
          const error = this.failure(cause, text, key, prepared);
          if (exchange.inPrelude) preludeFailures.add(error);
          reject(error);
        },
      );
      if (options?.described) exchange.columns = [];
      if (options?.prelude) exchange.inPrelude = true;
      this.raw.query(exchange);
    });
  }

  /** A prepared statement keeps the types of its parameters and columns, which may be another schema's. */
  private keyOf(text: string): string {
    const schema = this.holder?.schema;
    return schema === undefined ? text : `${schema}\0${text}`;
  }

  private submit(
    wire: Wire,
    name: string,
    textToParse: string | undefined,
    values: unknown[],
    options: PostgresRunOptions | undefined,
  ): void {
    wire.stream.cork?.();
    try {
      while (this.evicted.length > 0) wire.close({ type: 'S', name: this.evicted.pop()! });
      if (options?.prelude) {
        wire.parse({ name: '', text: options.prelude });
        wire.bind({ statement: '', values: [] });
        wire.execute();
      }
      if (textToParse !== undefined) wire.parse({ name, text: textToParse });
      wire.bind({ statement: name, values });
      if (options?.described) wire.describe({ type: 'P' });
      wire.execute();
      wire.sync();
    } finally {
      wire.stream.uncork?.();
    }
  }

  private failure(reported: PgError, text: string, key: string | undefined, prepared: boolean): Error {
    const cause = rootCause(reported, this.raw.__knex__disposed);
    const error = missingSchemaError(cause, this.holder?.schema) ?? translateError(cause, text);
    if (endsConnection(cause)) this.raw.__knex__disposed ||= cause;
    // pg only stops waiting, and the server notices a closed connection only when it next writes to it.
    if (isReadTimeout(cause)) void requestCancel(this.raw);
    const stale = prepared && suggestsStalePlan(cause);
    // A new statement may have failed before it was parsed. Closing one that does not exist is no error.
    if (key !== undefined && (stale || !prepared)) this.names.delete(key);
    if (stale) staleFailures.add(error);
    // Class 22 is as likely to be a bad value, which must not empty every cache.
    if (stale && !cause.code?.startsWith('22')) schemaEpoch++;
    return error;
  }
}

function wireValue(value: unknown): unknown {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return null;
  if (typeof value !== 'object') return String(value);
  if (Buffer.isBuffer(value)) return value;
  if (types.isDate(value)) return encodeTimestamp(value.getTime());
  return Array.isArray(value) ? arrayLiteral(value.map(wireValue)) : JSON.stringify(value);
}
