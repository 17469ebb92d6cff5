import { describeValue, IllegalArgumentError } from '@perdure/config';
import { checkChoice, checkOptions } from '../api/check-options';
import { MANAGER_OPTIONS, type ManagerOptions } from '../filters/view-choice';
import { ISOLATION_LEVELS, type IsolationLevel } from '../store/store-manager';

/** What a call does when it is made inside a transaction, and when it is not. */
export const Propagation = {
  /** Joins it; otherwise starts one. */
  REQUIRED: 'REQUIRED',
  /** Starts another beside it, with a manager and a connection of its own. */
  REQUIRES_NEW: 'REQUIRES_NEW',
  /** Sets a savepoint in it, so that a failure undoes only the call's own work; otherwise starts one. */
  NESTED: 'NESTED',
  /** Joins it; otherwise fails. */
  MANDATORY: 'MANDATORY',
} as const;
export type Propagation = keyof typeof Propagation;

export interface BeginOptions {
  isolation?: IsolationLevel;
  /** Writes are refused, and the reads may go to a replica. */
  readOnly?: boolean;
  /** Milliseconds until it is rolled back with `TransactionTimeoutError`. */
  timeout?: number;
}

export interface ManagerTransactionOptions extends BeginOptions {
  propagation?: Propagation;
}

export interface TransactionOptions extends ManagerTransactionOptions, ManagerOptions {
  /** How often to run it again, in a new manager, after a version conflict, deadlock or serialization failure. */
  retries?: number;
}

/** What `setTimeout` can count. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;
const BEGIN = ['isolation', 'readOnly', 'timeout'];
const KNOWN = {
  'begin()': BEGIN,
  'em.transaction()': [...BEGIN, 'propagation'],
  'a transaction': [...BEGIN, 'propagation', 'retries', ...MANAGER_OPTIONS],
};

export const NO_OPTIONS: TransactionOptions = Object.freeze({});

/** Gives the options with their constants in one spelling. */
export function checkTransactionOptions(
  operation: keyof typeof KNOWN,
  options: TransactionOptions | undefined,
): TransactionOptions {
  if (options === undefined) return NO_OPTIONS;
  checkOptions(operation, options, KNOWN[operation]);
  const { isolation, propagation, readOnly, timeout, retries } = options;
  if (readOnly !== undefined && typeof readOnly !== 'boolean') refuse('readOnly', 'true or false', readOnly);
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout > 0 && timeout <= MAX_TIMEOUT_MS))
    refuse('timeout', `a number of milliseconds above 0, up to ${MAX_TIMEOUT_MS}`, timeout);
  if (retries !== undefined && !(Number.isSafeInteger(retries) && retries >= 0))
    refuse('retries', 'a whole number, 0 or more', retries);
  const checked = { ...options };
  if (isolation !== undefined) checked.isolation = checkChoice('isolation', isolation, ISOLATION_LEVELS);
  if (propagation !== undefined)
    checked.propagation = checkChoice('propagation', propagation, Object.values(Propagation));
  if (retries && checked.propagation === 'MANDATORY')
    throw new IllegalArgumentError('A MANDATORY call starts no transaction, so it has none to retry.');
  return checked;
}

function refuse(option: string, expected: string, given: unknown): never {
  throw new IllegalArgumentError(`"${option}" is ${expected}, not ${describeValue(given)}.`);
}
