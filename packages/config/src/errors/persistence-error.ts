/** Where an error arose, and what led to it. */
export interface ErrorDetails {
  readonly cause?: unknown;
  readonly entity?: string | undefined;
  readonly field?: string | undefined;
}

/**
 * Names an error class. A minifier renames classes, so the name is a literal; it goes on the prototype because the
 * stack trace's first line is written before any field of the instance exists.
 */
export function nameError(errorClass: { prototype: Error }, name: string): void {
  Object.defineProperty(errorClass.prototype, 'name', { value: name, writable: true, configurable: true });
}

/** The base of every error that Perdure throws. */
export class PersistenceError extends Error {
  static {
    nameError(this, 'PersistenceError');
  }

  /** Stable across releases, unlike the message. */
  readonly code: string = 'PERSISTENCE';
  declare cause?: unknown;
  /** The entity concerned. Writable, because the layer that knows it is often above the one that throws. */
  declare entity?: string | undefined;
  declare field?: string | undefined;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    if (details.entity !== undefined) this.entity = details.entity;
    if (details.field !== undefined) this.field = details.field;
  }
}
