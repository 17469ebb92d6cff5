/** Servers that a test starts for itself, so that it may stop them. */

export interface PostgresServer {
  /** With the superuser's password. */
  readonly url: string;
  readonly port: number;
  /** Stops the server and keeps its data. `immediate` is like a crash. */
  halt(mode?: 'fast' | 'immediate'): Promise<void>;
  /** After `halt`. */
  start(): Promise<void>;
  restart(mode?: 'fast' | 'immediate'): Promise<void>;
  /** A streaming standby, which the caller stops too. */
  startStandby(options?: { settings?: string[] }): Promise<PostgresServer>;
  /** Stops the server and removes its data. */
  stop(): void;
}

export interface PostgresOptions {
  /** Lines of postgresql.conf. */
  readonly settings?: string[];
  /** Written to the data folder, by name. */
  readonly files?: Record<string, string>;
}

export interface PgBouncer {
  readonly url: string;
  stop(): Promise<void>;
}

export function startPostgres(options?: PostgresOptions): Promise<PostgresServer> {
  return require('../../../.ci/jest/throwaway-postgres').startPostgres(options);
}

/** `settings` are those of pgbouncer.ini. The pool mode is `transaction` unless they say otherwise. */
export function startPgBouncer(serverUrl: string, settings?: Record<string, string | number>): Promise<PgBouncer> {
  return require('../../../.ci/jest/throwaway-pgbouncer').startPgBouncer(serverUrl, settings);
}

/** A `describe` that is skipped unless PostgreSQL is among the targets and these programs are installed. */
export function describeWith(...programs: ('postgres' | 'pgbouncer' | 'openssl')[]): jest.Describe {
  const installed = process.env.PERDURE_TEST_PROGRAMS?.split(',') ?? [];
  return programs.every((name) => installed.includes(name)) ? describe : describe.skip;
}
