import {
  CommitOutcomeUnknownError,
  DatabaseError,
  InvalidValueError,
  LockTimeoutError,
  messageOf,
} from '@perdure/config';
import { raisedError } from '../dictionary/raised-errors';
import { constraintError, databaseError } from '../execution/driver-errors';

/** Goes by the message where it can: only one of the two drivers gives extended codes. */
export function translateError(cause: unknown, sql: string): Error {
  const code = (cause as { code?: string }).code;
  const message = messageOf(cause).replace(/^SQLITE_\w+: /, '');
  const raised = raisedError(message, cause);
  if (raised) return raised;
  const [, kind, subject = ''] =
    /^(UNIQUE|NOT NULL|CHECK|FOREIGN KEY) constraint failed(?:: (.*))?$/s.exec(message) ?? [];
  if (kind === 'FOREIGN KEY') return constraintError({ kind: 'foreign-key' }, cause);
  if (kind === 'CHECK') return constraintError({ kind: 'check', constraint: subject }, cause);
  if (kind) return constraintError({ kind: kind === 'UNIQUE' ? 'unique' : 'not-null', ...placeOf(subject) }, cause);
  if (code?.startsWith('SQLITE_BUSY')) {
    return new LockTimeoutError(
      'Another program or connection kept the SQLite file locked. Shorten its transactions, or allow more time ' +
        "with the lock's timeout or with busy_timeout in ConnectionProperties.",
      { cause },
    );
  }
  if (code === 'SQLITE_MISMATCH' || code === 'SQLITE_TOOBIG' || message.startsWith('cannot store ')) {
    return new InvalidValueError(`A value does not fit its column: ${message}.`, { cause });
  }
  return databaseError(message, sql, code, cause);
}

/** The disk may fail after the commit's record has reached it, as when that is being synced. */
export function failedCommit(cause: unknown): unknown {
  if (!(cause instanceof DatabaseError && cause.sqlState?.startsWith('SQLITE_IOERR'))) return cause;
  return new CommitOutcomeUnknownError(
    'The disk failed during COMMIT, so the changes may or may not be stored. Check before retrying.',
    { cause },
  );
}

/** Reads `table.a, table.b` or `index 'name'`. */
function placeOf(subject: string): { constraint?: string; table?: string; columns?: string[] } {
  const index = /^index '(.*)'$/s.exec(subject);
  if (index) return { constraint: index[1] };
  const table = subject.slice(0, subject.split(', ')[0].lastIndexOf('.'));
  return { table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}
