import { PersistenceError } from '@perdure/config';

/** A literal, because a minifier renames classes. */
function nameError(errorClass: { prototype: Error }, name: string): void {
  Object.defineProperty(errorClass.prototype, 'name', { value: name, writable: true, configurable: true });
}

export function bulleted(heading: string, lines: readonly string[]): string {
  return [heading, ...lines].join('\n  - ');
}

/** A change would lose data, and consent was not given. Nothing was done. */
export class DataLossError extends PersistenceError {
  static {
    nameError(this, 'DataLossError');
  }
  override readonly code = 'DATA_LOSS';

  constructor(
    readonly losses: readonly string[],
    alternative = '',
  ) {
    super(
      `${bulleted('Nothing was done, because this would lose data:', losses)}\n` +
        `To go ahead, allow it (--allow-data-loss, or AllowDataLoss=true).${alternative && ` ${alternative}`}`,
    );
  }
}

/** One way in which a database departs from the model. An error is one that the application would suffer from. */
export interface SchemaDifference {
  readonly severity: 'error' | 'warning';
  /** The table, column or sequence. */
  readonly object: string;
  readonly message: string;
}

/** Every difference between the model and the database, so that one run shows them all. */
export class SchemaValidationError extends PersistenceError {
  static {
    nameError(this, 'SchemaValidationError');
  }
  override readonly code = 'SCHEMA_VALIDATION';

  constructor(
    readonly differences: readonly SchemaDifference[],
    source = 'the database',
  ) {
    const lines = differences.map(({ severity, message }) => (severity === 'error' ? message : `Warning: ${message}`));
    super(`${bulleted(`The model does not match ${source}:`, lines)}\nMigrate the schema, or correct the mapping.`);
  }
}

/** A schema change cannot be made as it was asked for. Nothing was done. */
export class SchemaChangeError extends PersistenceError {
  static {
    nameError(this, 'SchemaChangeError');
  }
  override readonly code = 'SCHEMA_CHANGE';
}

/** A migration failed and was rolled back, or the migrations cannot run as they stand. */
export class MigrationError extends PersistenceError {
  static {
    nameError(this, 'MigrationError');
  }
  override readonly code = 'MIGRATION';
}
