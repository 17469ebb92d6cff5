import { PersistenceError } from '@perdure/config';

/** A tool refused to replace a file or lower a counter, as it was not told to with `force`. */
export class OverwriteError extends PersistenceError {
  override readonly name = 'OverwriteError';
  override readonly code = 'OVERWRITE';
}
