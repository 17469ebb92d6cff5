import type { DatabaseHealth, DatabaseStatistics, HealthOptions, Tracer } from '@perdure/config';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { ColumnType } from '../model/column';
import type { Database, EngineDatabase, Sandbox, SessionOptions } from './database';
import type { SqlSession } from './sql-session';
import type { StatementListener } from './statement-monitor';

/** A database whose sessions work in one schema. */
export class SchemaView implements Database {
  readonly dictionary: DBDictionary;

  constructor(
    private readonly database: EngineDatabase,
    private readonly schema: string,
  ) {
    this.dictionary = database.dictionary;
  }

  get preserveOnRollback(): boolean {
    return this.database.preserveOnRollback;
  }

  set preserveOnRollback(preserve: boolean) {
    this.database.preserveOnRollback = preserve;
  }

  get enclosingSession(): () => SqlSession | undefined {
    return this.database.enclosingSession;
  }

  set enclosingSession(find: () => SqlSession | undefined) {
    this.database.enclosingSession = find;
  }

  get tracer(): Tracer | undefined {
    return this.database.tracer;
  }

  set tracer(tracer: Tracer | undefined) {
    this.database.tracer = tracer;
  }

  session(options?: SessionOptions): SqlSession {
    return this.database.session({ ...options, schema: options?.schema ?? this.schema });
  }

  inSchema(name: string): Database {
    return this.database.inSchema(name);
  }

  onStatement(listener: StatementListener): () => void {
    return this.database.onStatement(listener);
  }

  autonomous<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    return this.database.autonomous(work, this.schema);
  }

  sandbox(): Promise<Sandbox> {
    return this.database.sandbox();
  }

  assertReadable(columns: readonly ColumnType[]): void {
    this.database.assertReadable(columns);
  }

  onSandboxEnd(listener: () => void): void {
    this.database.onSandboxEnd(listener);
  }

  openListener(url?: string): Promise<unknown> {
    return this.database.openListener(url);
  }

  statistics(): DatabaseStatistics {
    return this.database.statistics();
  }

  health(options?: HealthOptions): Promise<DatabaseHealth> {
    return this.database.health(options);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
