// What the SQL layer reports about a database, and the kernel passes on.

/** A pool that is shared with the application counts the application's use too. */
export interface PoolStatistics {
  /** Open connections: the idle and those in use. */
  readonly size: number;
  readonly idle: number;
  readonly inUse: number;
  /** Requests for a connection that have none yet. */
  readonly waiting: number;
  readonly max: number;
}

export interface ReplicaStatistics extends PoolStatistics {
  /** Names the server, without its password. */
  readonly target: string;
}

export interface StatementStatistics {
  readonly count: number;
  readonly failed: number;
  /** Those that reached `SlowStatementThreshold`. */
  readonly slow: number;
  /** Statements are timed only when `SlowStatementThreshold` is set. */
  readonly totalMs: number | undefined;
}

/** The counts start when the database is opened. */
export interface DatabaseStatistics {
  readonly pool: PoolStatistics;
  readonly replicas: readonly ReplicaStatistics[];
  readonly statements: StatementStatistics;
  /** A commit whose outcome is unknown is neither. */
  readonly transactions: { readonly committed: number; readonly rolledBack: number };
}

export type HealthStatus = 'up' | 'degraded' | 'down';

export interface HealthOptions {
  /** Milliseconds that a server has to answer. Default: 2000. */
  readonly timeout?: number;
}

export interface ServerHealth {
  readonly role: 'primary' | 'replica';
  /** Names the server, without its password. */
  readonly target: string;
  /** A server is degraded when its pool is full with others waiting, or when it is a replica that lags. */
  readonly status: HealthStatus;
  readonly durationMs: number;
  /** Why it is not up. */
  readonly problem?: string;
}

export interface DatabaseHealth {
  /** Down when the primary is; otherwise degraded unless every server is up. */
  readonly status: HealthStatus;
  readonly servers: readonly ServerHealth[];
}
