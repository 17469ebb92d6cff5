import { basename } from 'node:path';
import { messageOf } from '@perdure/config';
import type { Cancellation } from '../execution/cancellation';
import { type Destination, type RawConnection, statementCache } from '../execution/connection';
import { type Holder, ignore, type Request, type RunOptions } from '../execution/engine';
import type { ExecuteResult, ResultColumn } from '../execution/sql-session';
import type { SqliteConnection, SteppedStatement } from './sqlite-cursor';
import { translateError } from './sqlite-errors';
import { otherParameter, WORTH_CACHING } from './sqlite-parameters';
import { REFRESH_SCHEMA } from './sqlite-statements';
import { describe, restoreInteger, WRAPPER } from './sqlite3-described';

type Rows = Record<string, unknown>[];

interface DriverStatement {
  all(values: unknown[], callback: (error: Error | null, rows: Rows) => void): unknown;
  run(values: unknown[], callback: (this: { changes: number }, error: Error | null) => void): unknown;
  get(values: unknown[], callback: (error: Error | null, row?: Rows[number]) => void): unknown;
  finalize(callback?: () => void): unknown;
}

interface DriverDatabase extends RawConnection {
  readonly filename: string;
  prepare(text: string, callback: (error: Error | null) => void): DriverStatement;
  all(text: string, callback: (error: Error | null, rows: Rows) => void): unknown;
  interrupt(): unknown;
  close(callback: () => void): unknown;
}

interface Prepared {
  readonly statement: DriverStatement;
  /** Only `run` tells the number of changes, and only `all` finishes a statement that has rows. */
  readonly counts: boolean;
  /** With the version of the schema that the columns were read from. */
  readonly described?: { readonly columns: readonly ResultColumn[] | undefined; readonly version: unknown };
}

/** An interrupt is lost if the statement still waits for a worker thread, so it is repeated. */
const INTERRUPT_MS = 5;
/** Starts the cache key of a described statement. */
const DESCRIBED = '\0';

export class Sqlite3Connection implements SqliteConnection {
  holder: Holder | undefined = undefined;
  /** The driver does not tell, so this follows the statements. */
  inTransaction = false;
  readonly raw: DriverDatabase;
  private readonly statements = statementCache<Prepared>(({ statement }) => statement.finalize());
  private terminated = false;

  constructor(raw: RawConnection) {
    this.raw = raw as DriverDatabase;
  }

  get destination(): Destination {
    return { system: 'sqlite', namespace: basename(this.raw.filename) };
  }

  async run(
    text: string,
    params: readonly unknown[],
    returnsRows: boolean,
    options?: RunOptions,
  ): Promise<ExecuteResult> {
    if (options?.foreign) return this.runForeign(text, options);
    const values = params.map(parameter);
    const { cancellation, described } = options ?? {};
    const key = described ? DESCRIBED + text : text;
    for (let attempt = 1; ; attempt++) {
      cancellation?.check();
      try {
        let prepared = this.statements.get(key);
        if (prepared?.described && prepared.described.version !== (await this.schemaVersion())) prepared = undefined;
        if (!prepared) this.statements.set(key, (prepared = await this.prepare(text, returnsRows, described)));
        const running = runToEnd(prepared, values);
        const result = await (cancellation ? this.interruptible(running, cancellation) : running);
        if (!WORTH_CACHING.test(text)) this.statements.delete(key);
        // The schema's version does not cover temporary tables.
        if (described && /^\s*(?:CREATE|DROP|ALTER|ATTACH|DETACH)\b/i.test(text)) this.statements.clear();
        if (/^\s*(?:BEGIN|SAVEPOINT)\b/i.test(text)) this.inTransaction = true;
        else if (/^\s*(?:COMMIT|END|ROLLBACK(?!.*\bTO\b))\b/i.test(text)) this.inTransaction = false;
        return result;
      } catch (error) {
        // The driver does not reset a failed statement, which could go on holding a lock.
        this.statements.delete(key);
        const message = messageOf(error);
        if (message.includes('no transaction is active')) this.inTransaction = false;
        // A changed table can give `SELECT *` more columns than the wrapper names.
        if (attempt > 1 || !message.includes(WRAPPER)) throw translateError(error, text);
      }
    }
  }

  async step({ text, params, described }: Request): Promise<SteppedStatement> {
    let values = params.map(parameter);
    const translate = (error: unknown): never => {
      throw translateError(error, text);
    };
    const prepared = await this.all(REFRESH_SCHEMA)
      .then(() => this.prepare(text, true, described))
      .catch(translate);
    return {
      read: (count, cancellation) => {
        const reading = readRows(prepared, values, count, cancellation).catch(translate);
        // To bind them again would start over.
        values = [];
        return cancellation ? this.interruptible(reading, cancellation) : reading;
      },
      close: () => new Promise((resolve) => prepared.statement.finalize(() => resolve())),
    };
  }

  /** SQLite refuses to close a connection that has statements. */
  beforeClose(): void {
    this.statements.clear();
  }

  terminate(): void {
    if (this.terminated) return;
    this.terminated = true;
    try {
      this.raw.interrupt();
    } catch {
      return; // already closed
    }
    this.statements.clear();
    this.raw.close(ignore);
  }

  private async runForeign(text: string, { cancellation, foreign }: RunOptions): Promise<ExecuteResult> {
    cancellation?.check();
    try {
      const running = foreign!(this.raw);
      await (cancellation ? this.interruptible(running, cancellation) : running);
    } catch (error) {
      throw translateError(error, text);
    }
    return { rows: [], count: 0 };
  }

  private async interruptible<T>(work: Promise<T>, cancellation: Cancellation): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      if (!this.terminated) this.raw.interrupt();
    };
    const stopListening = cancellation.onCancel(() => (timer = setInterval(interrupt, INTERRUPT_MS)));
    try {
      return await work;
    } finally {
      stopListening();
      clearInterval(timer);
    }
  }

  private async prepare(text: string, returnsRows: boolean, described = false): Promise<Prepared> {
    const writes =
      /^\s*(?:INSERT|UPDATE|DELETE|REPLACE)\b/i.test(text) || (/^\s*WITH\b/i.test(text) && WRITE_AFTER_WITH.test(text));
    if (described) return this.prepareDescribed(text);
    if (text.startsWith('EXPLAIN')) await this.all(REFRESH_SCHEMA);
    const source = !writes && /^\s*(?:SELECT|WITH|VALUES)\b/i.test(text) ? await this.withNumberedColumns(text) : text;
    return { statement: await this.compile(source), counts: writes && !(returnsRows && /\bRETURNING\b/i.test(text)) };
  }

  private async prepareDescribed(text: string): Promise<Prepared> {
    const version = await this.schemaVersion();
    await this.all(REFRESH_SCHEMA);
    // So that a mistake is reported as it is in the statement itself, and not as it shows in a view.
    if (!/^\s*PRAGMA\b/i.test(text)) (await this.compile(text)).finalize();
    const { source, columns } = await describe(text, (statement) => this.all(statement));
    return { statement: await this.compile(source), counts: columns?.length === 0, described: { columns, version } };
  }

  private async schemaVersion(): Promise<unknown> {
    return (await this.all('PRAGMA schema_version'))[0].schema_version;
  }

  private compile(text: string): Promise<DriverStatement> {
    return new Promise((resolve, reject) => {
      const made = this.raw.prepare(text, (error) => (error ? reject(error) : resolve(made)));
    });
  }

  private all(text: string): Promise<Rows> {
    return new Promise((resolve, reject) => {
      this.raw.all(text, (error, rows) => (error ? reject(error) : resolve(rows)));
    });
  }

  /** The driver gives rows only as objects, in which columns of one name collapse and numeric names jump ahead. */
  private async withNumberedColumns(text: string): Promise<string> {
    const program = await this.all(`EXPLAIN ${text}`);
    const width = Number(program.find((instruction) => instruction.opcode === 'ResultRow')?.p2 ?? 0);
    if (width === 0) return text;
    const names = Array.from({ length: width }, (_, i) => `c${i}`).join(', ');
    return `WITH ${WRAPPER}(${names}) AS (${text.trimEnd().replace(/;$/, '')}\n) SELECT * FROM ${WRAPPER}`;
  }
}

const WRITE_AFTER_WITH = /\)\s*(?:INSERT|UPDATE|DELETE|REPLACE)\s/i;

function runToEnd(prepared: Prepared, values: unknown[]): Promise<ExecuteResult> {
  return new Promise((resolve, reject) => {
    if (prepared.counts) {
      prepared.statement.run(values, function (error) {
        if (error) reject(error);
        else resolve({ rows: [], count: this.changes, columns: prepared.described?.columns });
      });
    } else {
      prepared.statement.all(values, (error, rows) => (error ? reject(error) : resolve(resultOf(prepared, rows))));
    }
  });
}

/** Row by row, because the driver's `each` reads ahead without limit. */
function readRows(
  prepared: Prepared,
  values: unknown[],
  count: number,
  cancellation: Cancellation | undefined,
): Promise<ExecuteResult> {
  return new Promise((resolve, reject) => {
    const rows: Rows = [];
    const onRow = (error: Error | null, row?: Rows[number]): void => {
      if (error) reject(error);
      else if (cancellation?.cancelled) reject(new Error('interrupted'));
      else if (row !== undefined && rows.push(row) < count) prepared.statement.get([], onRow);
      else resolve(resultOf(prepared, rows));
    };
    prepared.statement.get(values, onRow);
  });
}

function resultOf({ described }: Prepared, rows: Rows): ExecuteResult {
  if (!described) return { rows: rows.map((row) => Object.values(row)), count: rows.length };
  return {
    rows: rows.map((row) => Object.values(row).map(restoreInteger)),
    count: rows.length,
    columns: described.columns ?? Object.keys(rows[0] ?? {}).map((name) => ({ name, type: undefined })),
  };
}

function parameter(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'number') return value;
  // The driver would bind a bigint as NULL. An integer column converts the text exactly.
  return typeof value === 'bigint' ? String(value) : otherParameter(value);
}
