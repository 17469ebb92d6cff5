import { InvalidValueError } from '@perdure/config';

/** What a statement can find wrong with its data. SQL raises one by failing on text that holds its mark. */
const FAULTS = {
  digits: (value: string) =>
    `SQLite computes decimals exactly to 15 digits, and this query needs more (near ${value}). ` +
    'Round the operands, CAST them to DOUBLE if an approximate result will do, or compute it in the application.',
  overflow: (value: string) => `A number that the query computed is out of range (near ${value}).`,
  precision: (value: string) => `${value} has more digits before the point than its column's precision allows.`,
  number: (value: string) => `CAST cannot read '${value}' as a number of that type.`,
  escape: (value: string) =>
    `The LIKE pattern '${value}' ends with its escape character. Double that character to match it.`,
  instant: (value: string) => `The database holds '${value}', which is not a date or timestamp. Correct the value.`,
  entity: (value: string) => `An XML document uses the entity ${value}, which SQLite cannot expand.`,
  rows: () => 'A subquery that stands for one value gave more than one row. Use IN, ANY, ALL or an aggregate.',
};

export type Fault = keyof typeof FAULTS;

/** The text to fail on starts with this, and goes on with the offending value. */
export function faultMark(fault: Fault): string {
  return `perdure-fault:${fault}:`;
}

export function faultError(fault: Fault, value: string, cause?: unknown): InvalidValueError {
  return new InvalidValueError(FAULTS[fault](value), cause === undefined ? undefined : { cause });
}

/** The error that an expression raised, if the database's message is about one. */
export function raisedError(message: string, cause: unknown): InvalidValueError | undefined {
  if (message === 'integer overflow') return faultError('overflow', '2^63', cause);
  if (message.startsWith('more than one row returned by a subquery')) return faultError('rows', '', cause);
  const [, fault, value, quote] = /perdure-fault:(\w+):(.*?)(['"]?)$/s.exec(message) ?? [];
  if (!fault || !Object.hasOwn(FAULTS, fault)) return undefined;
  return faultError(fault as Fault, quote === "'" ? value.replaceAll("''", "'") : value, cause);
}
