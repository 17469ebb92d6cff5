export interface PropertyDefinition {
  readonly description: string;
  /** Jakarta Persistence's name for the same setting, after `jakarta.persistence.`. */
  readonly standardName?: string;
}

/** Every property of a persistence unit. After a change here, run `npm run schema:update`. */
export const PROPERTY_TABLE = {
  ConnectionURL: {
    description: 'The database: "sqlite:path", "sqlite::memory:" or "postgres://user@host/database".',
    standardName: 'jdbc.url',
  },
  ConnectionDriverName: {
    description: 'The driver package: "better-sqlite3", "sqlite3" or "pg". By default the URL decides.',
  },
  ConnectionUserName: { description: 'The user to connect as.', standardName: 'jdbc.user' },
  ConnectionPassword: { description: 'The password to connect with.', standardName: 'jdbc.password' },
  ConnectionProperties: { description: 'Driver settings and SQLite pragmas, such as "synchronous=OFF".' },
  ConnectionPool: { description: "The pool's keys: Min, Max and AcquireTimeout (milliseconds)." },
  ConnectionFactory: { description: "The application's own knex instance, whose pool is then shared." },
  DBDictionary: { description: "The plugin that holds the database's SQL dialect. By default the URL decides." },
  Schema: { description: 'The schema of the tables that do not name one.' },
  Log: {
    description:
      'Levels and output, such as "DefaultLevel=WARN, SQL=TRACE, File=stderr, PrintParameters=true"; or "none".',
  },
  Logger: {
    description: 'The application\'s pino-like logger, or "./module#export" for one. Log still sets the levels.',
  },
  SynchronizeMappings: {
    description: '"buildSchema" creates missing tables, columns, keys, indexes and sequences at start-up.',
  },
  Sequence: {
    description: 'The plugin that generates ids where no generator is named, such as "table(Allocate=100)".',
  },
  MappingDefaults: {
    description: 'The names, nullability and fetch types used where the mapping gives none: "default" or "jpa".',
  },
  InverseManager: {
    description:
      'How the two sides of a relation are kept in step: "true", "true(Action=warn)", "true(Action=exception)" or "false".',
  },
  RestoreState: { description: 'What a rollback restores in managed entities.' },
  TransactionIsolation: {
    description: 'The isolation level of transactions that do not set one, such as "serializable".',
  },
  LockTimeout: { description: 'How long to wait for a lock, in milliseconds.', standardName: 'lock.timeout' },
  FetchBatchSize: { description: 'How many rows or entities are loaded at a time.' },
  EagerFetchMode: { description: 'How fetched relations are loaded.' },
  SubclassFetchMode: { description: 'How the fields of subclasses are loaded.' },
  MaxFetchDepth: { description: 'How many relations deep eager fetching goes.' },
  OrphanedKeyAction: { description: 'What happens when a foreign key points at a row that does not exist.' },
  FlushMode: { description: 'Whether a query first flushes the changes that could alter it: "AUTO" or "COMMIT".' },
  QueryTimeout: { description: 'Milliseconds after which a query is cancelled.', standardName: 'query.timeout' },
  ResultClasses: {
    description: 'The classes that SELECT NEW can name: an array of classes or "./module#Export" strings.',
  },
} as const satisfies Record<string, PropertyDefinition>;

export type PropertyName = keyof typeof PROPERTY_TABLE;

/** What may stand before a property's name. */
export const PROPERTY_PREFIXES = ['perdure.jdbc.', 'perdure.', 'openjpa.jdbc.', 'openjpa.', 'kodo.jdbc.', 'kodo.'];
export const STANDARD_PREFIXES = ['jakarta.persistence.', 'javax.persistence.'];
