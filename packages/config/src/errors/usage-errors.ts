import { type ErrorDetails, nameError, PersistenceError } from './persistence-error';

/** A query that must give one result gave none. */
export class NoResultError extends PersistenceError {
  static {
    nameError(this, 'NoResultError');
  }
  override readonly code = 'NO_RESULT';
}

/** A query that must give one result gave several. */
export class NonUniqueResultError extends PersistenceError {
  static {
    nameError(this, 'NonUniqueResultError');
  }
  override readonly code = 'NON_UNIQUE_RESULT';
}

/** A new entity has the id of one that already exists. */
export class EntityExistsError extends PersistenceError {
  static {
    nameError(this, 'EntityExistsError');
  }
  override readonly code = 'ENTITY_EXISTS';
}

/** The row behind an entity or a reference does not exist. */
export class EntityNotFoundError extends PersistenceError {
  static {
    nameError(this, 'EntityNotFoundError');
  }
  override readonly code = 'ENTITY_NOT_FOUND';
}

/** A field was read before it was loaded. */
export class NotLoadedError extends PersistenceError {
  static {
    nameError(this, 'NotLoadedError');
  }
  override readonly code = 'NOT_LOADED';
}

/** A query is malformed, or names something that the model does not have. */
export class QuerySyntaxError extends PersistenceError {
  static {
    nameError(this, 'QuerySyntaxError');
  }
  override readonly code = 'QUERY_SYNTAX';
}

/** A call was given an argument that it cannot accept. */
export class IllegalArgumentError extends PersistenceError {
  static {
    nameError(this, 'IllegalArgumentError');
  }
  override readonly code = 'ILLEGAL_ARGUMENT';
}

/** A call was made at a time when it is not allowed. */
export class IllegalStateError extends PersistenceError {
  static {
    nameError(this, 'IllegalStateError');
  }
  override readonly code = 'ILLEGAL_STATE';
}

/** One objection of a validator. */
export interface ValidationIssue {
  /** From the entity to the value; empty for the entity as a whole. */
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** A validator refused an entity that was about to be written. */
export class ValidationError extends PersistenceError {
  static {
    nameError(this, 'ValidationError');
  }
  override readonly code = 'VALIDATION';
  readonly issues: readonly ValidationIssue[];

  constructor(message: string, details: ErrorDetails & { readonly issues: readonly ValidationIssue[] }) {
    super(message, details);
    this.issues = details.issues;
  }
}

/** A value does not fit its type. */
export class InvalidValueError extends PersistenceError {
  static {
    nameError(this, 'InvalidValueError');
  }
  override readonly code = 'INVALID_VALUE';
}
