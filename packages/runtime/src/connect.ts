import {
  ConfigurationError,
  describeValue,
  isModuleReference,
  loadExport,
  type LogFactory,
  type PluginRegistry,
  type Tracer,
  type UnitDefinition,
} from '@perdure/config';
import { enclosingHandle } from '@perdure/kernel';
import { type Database, openDatabase, type PasswordSource, type SqlSession } from '@perdure/sql';

/** Opens the database that a unit's properties describe. */
export async function connect(
  { properties, baseDir }: UnitDefinition,
  plugins: PluginRegistry,
  log: LogFactory,
): Promise<Database> {
  const password = properties.get('ConnectionPassword');
  const database = await openDatabase({
    url: properties.getString('ConnectionURL'),
    driverName: properties.getString('ConnectionDriverName'),
    userName: properties.getString('ConnectionUserName'),
    password:
      typeof password === 'function' ? (password as PasswordSource) : properties.getString('ConnectionPassword'),
    connectionProperties: properties.get('ConnectionProperties'),
    pool: properties.get('ConnectionPool'),
    connectionFactory: properties.get('ConnectionFactory'),
    pooler: properties.getChoice('ConnectionPooler', ['pgbouncer', 'none']),
    replicas: properties.get('ConnectionReplicas'),
    maxReplicaLag: properties.getInt('MaxReplicaLag', { min: 0 }),
    dictionary: properties.get('DBDictionary'),
    tracer: await readTracer(properties.get('Tracer'), baseDir),
    slowStatementThreshold: properties.getInt('SlowStatementThreshold', { min: 0 }),
    baseDir,
    plugins,
    log,
  });
  database.enclosingSession = () => enclosingHandle() as SqlSession | undefined;
  return database;
}

async function readTracer(value: unknown, baseDir: string): Promise<Tracer | undefined> {
  const text = typeof value === 'string' || typeof value === 'boolean' ? String(value).trim() : '';
  if (value === undefined || /^(?:false|none)$/i.test(text)) return undefined;
  if (/^(?:true|opentelemetry)$/i.test(text)) {
    // The application's copy, which is the one that its SDK registers with.
    const trace = await loadExport('@opentelemetry/api#trace', baseDir, 'Tracer');
    return (trace as { getTracer(name: string): Tracer }).getTracer('perdure');
  }
  const tracer = (
    isModuleReference(text) ? await loadExport(text, baseDir, 'Tracer') : value
  ) as Partial<Tracer> | null;
  if (typeof tracer?.startActiveSpan === 'function') return tracer as Tracer;
  throw new ConfigurationError(
    `Tracer must be an OpenTelemetry tracer, "./module#export" for one, "true" or "false", not ${describeValue(tracer)}.`,
  );
}
