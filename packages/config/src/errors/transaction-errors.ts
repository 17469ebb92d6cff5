import { type ErrorDetails, nameError, PersistenceError } from './persistence-error';

export interface OptimisticLockDetails extends ErrorDetails {
  readonly id?: unknown;
}

/** Another transaction changed or deleted a row since it was read. Retrying the whole transaction may succeed. */
export class OptimisticLockError extends PersistenceError {
  static {
    nameError(this, 'OptimisticLockError');
  }
  override readonly code: 'OPTIMISTIC_LOCK' | 'SERIALIZATION_FAILURE' = 'OPTIMISTIC_LOCK';
  /** The id of the entity in conflict, where it is known. */
  declare id?: unknown;

  constructor(message: string, details: OptimisticLockDetails = {}) {
    super(message, details);
    if (details.id !== undefined) this.id = details.id;
  }
}

/** The database could not order this transaction with concurrent ones at its isolation level. */
export class SerializationFailureError extends OptimisticLockError {
  static {
    nameError(this, 'SerializationFailureError');
  }
  override readonly code = 'SERIALIZATION_FAILURE';
}

/** A lock conflict, such as a deadlock, ended the transaction. */
export class PessimisticLockError extends PersistenceError {
  static {
    nameError(this, 'PessimisticLockError');
  }
  override readonly code = 'PESSIMISTIC_LOCK';
}

/** A lock was not granted in the time allowed. */
export class LockTimeoutError extends PersistenceError {
  static {
    nameError(this, 'LockTimeoutError');
  }
  override readonly code = 'LOCK_TIMEOUT';
}

/** The operation needs an active transaction and there is none. */
export class TransactionRequiredError extends PersistenceError {
  static {
    nameError(this, 'TransactionRequiredError');
  }
  override readonly code = 'TRANSACTION_REQUIRED';
}

/** A commit was asked for, but the transaction was rolled back. */
export class RollbackError extends PersistenceError {
  static {
    nameError(this, 'RollbackError');
  }
  override readonly code = 'ROLLBACK';
}

/** A transaction ran past its time limit, and was rolled back. */
export class TransactionTimeoutError extends PersistenceError {
  static {
    nameError(this, 'TransactionTimeoutError');
  }
  override readonly code = 'TRANSACTION_TIMEOUT';
}

/** The connection was lost during COMMIT, so the changes may or may not be stored. Check before retrying. */
export class CommitOutcomeUnknownError extends PersistenceError {
  static {
    nameError(this, 'CommitOutcomeUnknownError');
  }
  override readonly code = 'COMMIT_OUTCOME_UNKNOWN';
}
