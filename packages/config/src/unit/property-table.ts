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
  ConnectionPassword: {
    description: 'The password to connect with. In code, also a function that gives one for each new connection.',
    standardName: 'jdbc.password',
  },
  ConnectionProperties: { description: 'Driver settings and SQLite pragmas, such as "synchronous=OFF".' },
  ConnectionPool: { description: "The pool's keys: Min, Max and AcquireTimeout (milliseconds)." },
  ConnectionFactory: { description: "The application's own knex instance or pg.Pool, whose pool is then shared." },
  ConnectionPooler: {
    description: 'What stands before PostgreSQL: "pgbouncer" for a pooler in transaction mode, or "none".',
  },
  ConnectionReplicas: { description: "The URLs of PostgreSQL's read replicas: an array, or text with commas between." },
  MaxReplicaLag: {
    description: "How many milliseconds a replica may be behind other processes' commits and be read. Default: 5000.",
  },
  DBDictionary: { description: "The plugin that holds the database's SQL dialect. By default the URL decides." },
  Schema: { description: 'The schema of the tables that do not name one. On SQLite it is a prefix of their names.' },
  Tenancy: { description: 'How tenants are kept apart: "column" or "schema(Prefix=tenant_)".' },
  Log: {
    description:
      'Levels and output, such as "DefaultLevel=WARN, SQL=TRACE, File=stderr, PrintParameters=true"; or "none".',
  },
  Logger: {
    description: 'The application\'s pino-like logger, or "./module#export" for one. Log still sets the levels.',
  },
  SlowStatementThreshold: {
    description: 'Milliseconds from which a statement is logged as slow, on the SQL channel at WARN.',
  },
  Tracer: {
    description: 'An OpenTelemetry tracer, "./module#export" for one, or "true" to get one from @opentelemetry/api.',
  },
  SynchronizeMappings: {
    description:
      'What start-up does to the schema: "buildSchema" creates what is missing; or "validate", "migrate", "refresh", "retain".',
  },
  Schemas: { description: 'The schemas and tables that the tools look at, such as "sales, hr.person, .note".' },
  SchemaFactory: {
    description: 'What start-up checks the mappings against: "dynamic" (nothing), "native", "file" or "table".',
  },
  Migrations: { description: 'The keys of migrations: Directory, Table, OutOfOrder and LockTimeout (milliseconds).' },
  Sequence: {
    description: 'The plugin that generates ids where no generator is named, such as "table(Allocate=100)".',
  },
  MappingDefaults: {
    description: 'The names, nullability and fetch types used where the mapping gives none: "default" or "jpa".',
  },
  MappingFactory: {
    description:
      'Where mappings are kept besides decorators and mappingFiles: "decorators" (nowhere), "file(Directory=mappings)" or "table".',
  },
  Mapping: { description: 'The logical name of the set of mappings to take from the MappingFactory.' },
  InverseManager: {
    description:
      'How the two sides of a relation are kept in step: "true", "true(Action=warn)", "true(Action=exception)" or "false".',
  },
  RestoreState: {
    description:
      'After a rollback, "all" (the default) or "immutable" restores entities; "none" detaches them as they are.',
  },
  TransactionIsolation: {
    description: 'The isolation level of transactions that do not set one, such as "serializable".',
  },
  LockTimeout: {
    description:
      'How many milliseconds a pessimistic lock waits. 0 does not wait; -1, the default, sets no limit of its own.',
    standardName: 'lock.timeout',
  },
  FetchBatchSize: {
    description:
      'The most entities that one em.load loads a field for, and the batch size of large collections and streams. Default: 1000.',
  },
  EagerFetchMode: {
    description: 'Which statements load fetched relations: "parallel" (the default), "join" or "none".',
  },
  SubclassFetchMode: {
    description: 'Which statements read the tables of joined subclasses: "join" (the default), "parallel" or "none".',
  },
  MaxFetchDepth: {
    description: 'How many relations deep eager fields and fetch groups are followed. -1, the default, is no limit.',
  },
  OrphanedKeyAction: {
    description:
      'For a foreign key whose row is missing, "log" (the default) and "none" read null, and "exception" throws.',
  },
  FlushMode: { description: 'Whether a query first flushes the changes that could alter it: "AUTO" or "COMMIT".' },
  QueryTimeout: { description: 'Milliseconds after which a query is cancelled.', standardName: 'query.timeout' },
  ResultClasses: {
    description: 'The classes that SELECT NEW can name: an array of classes or "./module#Export" strings.',
  },
  DataCache: {
    description:
      'The entity cache that managers share: "false" (the default), "true(CacheSize=5000)" or "redis(URL=…)".',
  },
  QueryCache: { description: 'The cache of query results: "false" (the default) or "true(CacheSize=1000)".' },
  RemoteCommitProvider: {
    description: 'How caches hear of the commits of other factories: "postgres", "redis(URL=…)" or "local".',
  },
} as const satisfies Record<string, PropertyDefinition>;

export type PropertyName = keyof typeof PROPERTY_TABLE;

/** What may stand before a property's name. */
export const PROPERTY_PREFIXES = ['perdure.jdbc.', 'perdure.', 'openjpa.jdbc.', 'openjpa.', 'kodo.jdbc.', 'kodo.'];
export const STANDARD_PREFIXES = ['jakarta.persistence.', 'javax.persistence.'];
