import {
  ConnectionError,
  type ConstraintKind,
  DatabaseError,
  InvalidValueError,
  LockTimeoutError,
  PessimisticLockError,
  QueryTimeoutError,
  SerializationFailureError,
} from '@perdure/config';
import { raisedError } from '../dictionary/raised-errors';
import { tokenize, unquote } from '../dictionary/sql-tokens';
import { constraintError, databaseError } from '../execution/driver-errors';
import { isOversizedRead, oversizedReadError } from './value-limits';

/** Only an error that the server sent has a severity. */
export interface PgError extends Error {
  readonly code?: string;
  readonly severity?: string;
  readonly routine?: string;
  readonly detail?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
}

const CONSTRAINT_KINDS: Readonly<Record<string, ConstraintKind | undefined>> = {
  '23001': 'foreign-key',
  '23502': 'not-null',
  '23503': 'foreign-key',
  '23505': 'unique',
  '23514': 'check',
  '23P01': 'check',
};

/**
 * The severity may be translated, so the codes that end a session are listed too. A plain ERROR with one of them, like
 * class 08, is about another server, as through postgres_fdw.
 */
export function endsConnection({ severity, code = '' }: PgError): boolean {
  if (severity === 'ERROR') return false;
  return !severity || severity === 'FATAL' || severity === 'PANIC' || /^(?:57P0|25P0[34])/.test(code);
}

/** Once the server has ended an idle session, pg fails each statement with an error of its own that does not say why. */
export function rootCause(error: PgError, endedBy: unknown): PgError {
  const earlier = endedBy as PgError | undefined;
  return !error.severity && earlier?.severity && endsConnection(earlier) ? earlier : error;
}

export function isReadTimeout({ severity, message }: PgError): boolean {
  return !severity && message === 'Query read timeout';
}

/** Whether the server, or a pooler on the way, answered COMMIT without knowing what became of it. */
export function leavesOutcomeOpen(error: unknown): boolean {
  return error instanceof DatabaseError && /^(?:08|40003)/.test(error.sqlState ?? '');
}

export function missingSchemaError(cause: PgError, schema: string | undefined): Error | undefined {
  if (schema === undefined || cause.code !== '3F000' || cause.routine !== 'get_namespace_oid') return undefined;
  if (!cause.message.includes(schema)) return undefined;
  return new DatabaseError(`The schema "${schema}" does not exist. Create it before working in it.`, {
    sqlState: cause.code,
    cause,
  });
}

/** Sent to the server in place of data, and quoted in its error. */
export const NO_COPY_DATA = 'a statement has no data to send';

export function isRefusedCopy({ code, message }: PgError): boolean {
  return code === '57014' && message.includes(NO_COPY_DATA);
}

/** Starts the name of each statement that we prepare. */
export const STATEMENT_PREFIX = 'perdure_';

export const POOLER_HINT = 'If PgBouncer stands before the server, set ConnectionPooler to "pgbouncer".';

/** Whether a statement may have failed only because it was prepared before its table changed. */
export function suggestsStalePlan({ code = '', routine, message }: PgError): boolean {
  if (raisedError(message, undefined)) return false;
  // The rest come from parameter types that were inferred from the old columns.
  return routine === 'RevalidateCachedQuery' || ['26000', '42804', '42846', '42883', '22003', '22P02'].includes(code);
}

export function translateError(cause: PgError, sql: string): Error {
  const { code = '', message } = cause;
  if (isReadTimeout(cause)) {
    return new QueryTimeoutError('The statement ran past query_timeout, and its connection was closed.', { cause });
  }
  if (isOversizedRead(cause)) return oversizedReadError(cause);
  // A standby ends the connection of a transaction that is in the way of its replay.
  if (endsConnection(cause) && code !== '40001')
    return new ConnectionError(`The connection to PostgreSQL was lost: ${message}`, { cause });
  const kind = CONSTRAINT_KINDS[code];
  if (kind)
    return constraintError(
      { kind, constraint: cause.constraint, table: cause.table, columns: columnsOf(cause) },
      cause,
    );
  const raised = raisedError(message, cause);
  if (raised) return raised;
  if (cause.routine === 'RevalidateCachedQuery') {
    return new SerializationFailureError(
      `A table was altered under a prepared statement (${message}). Retry the transaction.`,
      { cause },
    );
  }
  if (isRefusedCopy(cause)) {
    return new DatabaseError(
      `COPY FROM STDIN is not supported, as ${NO_COPY_DATA}. Use INSERT, or pg-copy-streams on a connection of your own.`,
      { sql, sqlState: '0A000', cause },
    );
  }
  switch (code) {
    case '26000':
      // The application's own EXECUTE would fail again.
      if (!message.includes(STATEMENT_PREFIX)) return databaseError(message, sql, code, cause);
      return new SerializationFailureError(
        `${message}. DISCARD ALL or DEALLOCATE ALL may have dropped it: retry the transaction. ${POOLER_HINT}`,
        { cause },
      );
    case '42P05':
      return new DatabaseError(`${message}. ${POOLER_HINT}`, { sql, sqlState: code, cause });
    case '40001':
      return new SerializationFailureError(`PostgreSQL ${message}. Retry the transaction.`, { cause });
    case '40P01':
      return new PessimisticLockError('PostgreSQL ended the transaction to break a deadlock. Retry it.', { cause });
    case '55P03':
      return new LockTimeoutError(`Another transaction holds the lock: ${message}.`, { cause });
    case '57014':
      return new QueryTimeoutError(`PostgreSQL cancelled the statement: ${message}.`, { cause });
    case '22021':
    case '22P05':
      return new InvalidValueError(`PostgreSQL cannot store a character of the text, such as NUL: ${message}.`, {
        cause,
      });
    case '22001':
    case '22003':
    case '22007':
    case '22008':
    case '22P02':
    case '2200N':
      return new InvalidValueError(`A value does not fit its column: ${message}.`, { cause });
    default:
      return databaseError(message, sql, code, cause);
  }
}

/** The detail reads `Key (a, "B")=(1, 2) …`. */
function columnsOf({ column, detail = '' }: PgError): string[] | undefined {
  if (column) return [column];
  const list = /^[^(]*\((.*?)\)=\(/s.exec(detail)?.[1];
  // For a deleted parent, the columns named are the parent's and the table is the child.
  if (list === undefined || detail.includes('is still referenced')) return undefined;
  const tokens = tokenize(list);
  if (tokens.some(({ text }) => text === '(')) return undefined;
  return tokens.filter(({ text }) => text !== ',').map(({ text }) => unquote(text));
}
