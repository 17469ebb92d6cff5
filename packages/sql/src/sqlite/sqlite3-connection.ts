import { messageOf } from '@perdure/config';
import { type Connection, type RawConnection, statementCache } from '../execution/connection';
import { type Holder, ignore } from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import { translateError } from './sqlite-errors';
import { otherParameter, WORTH_CACHING } from './sqlite-parameters';

type Rows = Record<string, unknown>[];

interface DriverStatement {
  all(values: unknown[], callback: (error: Error | null, rows: Rows) => void): unknown;
  run(values: unknown[], callback: (this: { changes: number }, error: Error | null) => void): unknown;
  finalize(): unknown;
}

interface DriverDatabase extends RawConnection {
  prepare(text: string, callback: (error: Error | null) => void): DriverStatement;
  all(text: string, callback: (error: Error | null, rows: Rows) => void): unknown;
  interrupt(): unknown;
  close(callback: () => void): unknown;
}

interface Prepared {
  readonly statement: DriverStatement;
  /** Only `run` tells the number of changes, and only `all` finishes a statement that has rows. */
  readonly counts: boolean;
}

const WRAPPER = 'perdure_rows';

export class Sqlite3Connection implements Connection {
  holder: Holder | undefined = undefined;
  /** The driver does not tell, so this follows the statements. */
  inTransaction = false;
  readonly raw: DriverDatabase;
  private readonly statements = statementCache<Prepared>(({ statement }) => statement.finalize());
  private terminated = false;

  constructor(raw: RawConnection) {
    this.raw = raw as DriverDatabase;
  }

  async run(text: string, params: readonly unknown[], returnsRows: boolean): Promise<ExecuteResult> {
    const values = params.map(parameter);
    for (let attempt = 1; ; attempt++) {
      try {
        const prepared = this.statements.get(text) ?? (await this.prepare(text, returnsRows));
        const result = await step(prepared, values);
        if (!WORTH_CACHING.test(text)) this.statements.delete(text);
        if (/^\s*(?:BEGIN|SAVEPOINT)\b/i.test(text)) this.inTransaction = true;
        else if (/^\s*(?:COMMIT|END|ROLLBACK(?!.*\bTO\b))\b/i.test(text)) this.inTransaction = false;
        return result;
      } catch (error) {
        // The driver does not reset a failed statement, which could go on holding a lock.
        this.statements.delete(text);
        const message = messageOf(error);
        if (message.includes('no transaction is active')) this.inTransaction = false;
        // A changed table can give `SELECT *` more columns than the wrapper names.
        if (attempt > 1 || !message.includes(WRAPPER)) throw translateError(error, text);
      }
    }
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

  private async prepare(text: string, returnsRows: boolean): Promise<Prepared> {
    const writes =
      /^\s*(?:INSERT|UPDATE|DELETE|REPLACE)\b/i.test(text) || (/^\s*WITH\b/i.test(text) && WRITE_AFTER_WITH.test(text));
    const source = !writes && /^\s*(?:SELECT|WITH|VALUES)\b/i.test(text) ? await this.withNumberedColumns(text) : text;
    const statement = await new Promise<DriverStatement>((resolve, reject) => {
      const made = this.raw.prepare(source, (error) => (error ? reject(error) : resolve(made)));
    });
    const prepared = { statement, counts: writes && !(returnsRows && /\bRETURNING\b/i.test(text)) };
    this.statements.set(text, prepared);
    return prepared;
  }

  /** The driver gives rows only as objects, in which columns of one name collapse and numeric names jump ahead. */
  private async withNumberedColumns(text: string): Promise<string> {
    const program = await new Promise<Rows>((resolve, reject) => {
      this.raw.all(`EXPLAIN ${text}`, (error, rows) => (error ? reject(error) : resolve(rows)));
    });
    const width = Number(program.find((instruction) => instruction.opcode === 'ResultRow')?.p2 ?? 0);
    if (width === 0) return text;
    const names = Array.from({ length: width }, (_, i) => `c${i}`).join(', ');
    return `WITH ${WRAPPER}(${names}) AS (${text.trimEnd().replace(/;$/, '')}\n) SELECT * FROM ${WRAPPER}`;
  }
}

const WRITE_AFTER_WITH = /\)\s*(?:INSERT|UPDATE|DELETE|REPLACE)\s/i;

function step({ statement, counts }: Prepared, values: unknown[]): Promise<ExecuteResult> {
  return new Promise((resolve, reject) => {
    if (counts) {
      statement.run(values, function (error) {
        if (error) reject(error);
        else resolve({ rows: [], count: this.changes });
      });
    } else {
      statement.all(values, (error, rows) => {
        if (error) reject(error);
        else resolve({ rows: rows.map((row) => Object.values(row)), count: rows.length });
      });
    }
  });
}

function parameter(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'number') return value;
  // The driver would bind a bigint as NULL. An integer column converts the text exactly.
  return typeof value === 'bigint' ? String(value) : otherParameter(value);
}
