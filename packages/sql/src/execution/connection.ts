import { LRUCache } from 'lru-cache';
import type { Eventually, Holder, RunOptions } from './engine';
import type { ExecuteResult } from './sql-session';

/** A driver's connection. knex destroys one that has this mark instead of lending it again. */
export interface RawConnection {
  __knex__disposed?: unknown;
}

/** Where a connection leads, in OpenTelemetry's terms. */
export interface Destination {
  readonly system: 'postgresql' | 'sqlite';
  readonly namespace: string | undefined;
  readonly address?: string;
  readonly port?: number;
}

/** A driver's connection with its prepared statements. */
export interface Connection {
  readonly raw: RawConnection;
  readonly inTransaction: boolean;
  readonly destination: Destination;
  holder: Holder | undefined;
  /** Fails with our own error classes. */
  run(text: string, params: readonly unknown[], returnsRows: boolean, options?: RunOptions): Eventually<ExecuteResult>;
  /** Called each time it is taken from the application's pool. `beforeClose` is called as it goes back. */
  afterBorrow?(): void;
  /** Lets go of what would stop knex from closing the connection. */
  beforeClose?(): void;
  /** Ends the connection now, and with it any statement or transaction. */
  terminate(): void;
}

export interface ConnectionSource {
  acquire(holder: Holder): Eventually<Connection>;
  release(connection: Connection): void;
}

export function isReusable(connection: Connection): boolean {
  return !connection.raw.__knex__disposed && !connection.inTransaction;
}

export function discard(connection: Connection): void {
  connection.raw.__knex__disposed ||= 'The connection was left in an unknown state.';
  connection.terminate();
}

const MAX_STATEMENTS = 500;
const MAX_TOTAL_CHARACTERS = 1_000_000;

/** Prepared statements by their text. The newest always fits, so it is never disposed before it has run. */
export function statementCache<T extends object | string>(dispose?: (statement: T) => void): LRUCache<string, T> {
  return new LRUCache<string, T>({
    max: MAX_STATEMENTS,
    maxSize: MAX_TOTAL_CHARACTERS,
    sizeCalculation: (_, text) => Math.min(text.length + 1, MAX_TOTAL_CHARACTERS / 4),
    dispose,
  });
}
