import { type ConstraintKind, ConstraintViolationError, DatabaseError } from '@perdure/config';

const MISSING_OBJECT = /^no such (table|column)|has no column named|^(relation|column) .* does not exist/;
const TOO_COMPLEX =
  /^(?:Expression tree is too large|Recursion limit|parser stack overflow|too many (?:arguments on|terms in|columns in)|at most \d+ tables|more than \d+ aggregate terms|stack depth limit|memory exhausted at)/;
const MAX_SQL_IN_MESSAGE = 300;

const REMEDIES: Readonly<Record<ConstraintKind, string>> = {
  unique: 'Another row already has that value.',
  'foreign-key': 'A row refers to one that does not exist, or that is being deleted.',
  'not-null': 'Give it a value, or make the column nullable.',
  check: 'A value is not one that the table allows.',
};

export interface Violation {
  readonly kind: ConstraintKind;
  readonly constraint?: string;
  readonly table?: string;
  readonly columns?: readonly string[];
}

/** The message leaves out the values, which may be private. The cause has what the driver said. */
export function constraintError(violation: Violation, cause: unknown): ConstraintViolationError {
  const { kind, constraint, table, columns } = violation;
  const name = constraint ? `The ${kind} constraint "${constraint}"` : `A ${kind} constraint`;
  const place = table ? ` on ${table}${columns ? ` (${columns.join(', ')})` : ''}` : '';
  return new ConstraintViolationError(`${name}${place} was violated. ${REMEDIES[kind]}`, { ...violation, cause });
}

export function databaseError(
  message: string,
  sql: string,
  sqlState: string | undefined,
  cause: unknown,
): DatabaseError {
  const shown = sql.length > MAX_SQL_IN_MESSAGE ? `${sql.slice(0, MAX_SQL_IN_MESSAGE)}…` : sql;
  const remedy = MISSING_OBJECT.test(message)
    ? '\nCheck ConnectionURL, or create what is missing with SynchronizeMappings: "buildSchema" or a migration.'
    : TOO_COMPLEX.test(message)
      ? "\nThe query is past the database's own limit on nesting or width. Simplify it, or split it up."
      : '';
  return new DatabaseError(`${message}, in: ${shown}${remedy}`, { sql, sqlState, cause });
}
