import { type ErrorDetails, nameError, PersistenceError } from './persistence-error';

export type ConstraintKind = 'unique' | 'foreign-key' | 'not-null' | 'check';

export interface ConstraintViolationDetails extends ErrorDetails {
  readonly kind: ConstraintKind;
  readonly constraint?: string | undefined;
  readonly table?: string | undefined;
  readonly columns?: readonly string[] | undefined;
}

/** The database refused a write that breaks one of its constraints. */
export class ConstraintViolationError extends PersistenceError {
  static {
    nameError(this, 'ConstraintViolationError');
  }
  override readonly code = 'CONSTRAINT_VIOLATION';
  readonly kind: ConstraintKind;
  readonly constraint: string | undefined;
  readonly table: string | undefined;
  readonly columns: string[] | undefined;

  constructor(message: string, details: ConstraintViolationDetails) {
    super(message, details);
    this.kind = details.kind;
    this.constraint = details.constraint;
    this.table = details.table;
    this.columns = details.columns && [...details.columns];
  }
}

export interface DatabaseErrorDetails extends ErrorDetails {
  readonly sql?: string | undefined;
  readonly sqlState?: string | undefined;
}

/** A driver error that has no more specific class. */
export class DatabaseError extends PersistenceError {
  static {
    nameError(this, 'DatabaseError');
  }
  override readonly code = 'DATABASE';
  readonly sql: string | undefined;
  /** The database's own code for the error. */
  readonly sqlState: string | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.sql = details.sql;
    this.sqlState = details.sqlState;
  }
}

/** A connection could not be opened or borrowed, or was lost. */
export class ConnectionError extends PersistenceError {
  static {
    nameError(this, 'ConnectionError');
  }
  override readonly code = 'CONNECTION';
}

/** A statement ran past its time limit and was cancelled. */
export class QueryTimeoutError extends PersistenceError {
  static {
    nameError(this, 'QueryTimeoutError');
  }
  override readonly code = 'QUERY_TIMEOUT';
}
