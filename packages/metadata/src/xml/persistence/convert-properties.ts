import { parsePluginString, Properties, PROPERTY_TABLE, type PropertyName } from '@perdure/config';

const NAMES = Object.keys(PROPERTY_TABLE) as PropertyName[];
const LOG_KEYS = /^(?:DefaultLevel|Runtime|MetaData|SQL|Query|DataCache|Schema|Tool|File)$/i;
const SCHEMA_ACTION = /^(?:jakarta|javax)\.persistence\.schema-generation\.database\.action$/;
const JAVA_CLASS = /(?:^|[\s=(,'])(?:[a-z]\w*\.){2,}[A-Z]/;
const FOR_JDBC = 'configures JDBC, and is left out. ConnectionURL decides the driver and the dialect.';

export const URL_VARIABLE = '${DATABASE_URL}';

/** Takes what is to be said of a property. Values are never repeated in a note, as one may be a password. */
type Note = (message: string) => undefined;

const SPECIAL: Partial<Record<PropertyName, (value: string, note: Note) => string | undefined>> = {
  ConnectionURL: convertUrl,
  ConnectionPassword(_value, note) {
    note('is not copied. Set the environment variable DATABASE_PASSWORD.');
    return '${DATABASE_PASSWORD}';
  },
  ConnectionDriverName: (_value, note) => note(FOR_JDBC),
  ConnectionProperties: (_value, note) => note(FOR_JDBC),
  ConnectionFactory: (_value, note) => note(FOR_JDBC),
  DBDictionary: (_value, note) => note(FOR_JDBC),
  MappingDefaults: (value, note) => plain(value, note)?.replace(/^(?![\w-]+\s*(?:\(|$))(.*)$/s, 'jpa($1)'),
  SynchronizeMappings(value, note) {
    if (/drop|delete/i.test(value)) note('deletes data at every start. Remove it, unless the unit is for tests.');
    return plain(value, note);
  },
  DataCache: convertCache,
  QueryCache: convertCache,
  RemoteCommitProvider: (value, note) =>
    value === 'sjvm'
      ? 'local'
      : note('is left out. Choose "postgres" or "redis", or caches will miss the commits of other processes.'),
  Log(value, note) {
    const { alias, properties } = parsePluginString(value, 'Log');
    if (alias === 'none') return alias;
    if (alias !== undefined && alias !== 'openjpa') return note('names a Java logging library, and is left out.');
    for (const [key] of properties) if (!LOG_KEYS.test(key)) note(`has the key ${key}, which has no equivalent.`);
    const kept = properties.filter(([key]) => LOG_KEYS.test(key));
    return plain(kept.map(([key, setting]) => `${key}=${String(setting)}`).join(', '), note) || undefined;
  },
};

/** Perdure's name and value for a property, or nothing where it has no equivalent. */
export function convertProperty(key: string, given: string, note: Note): [PropertyName, string] | undefined {
  const value = given.trim();
  if (SCHEMA_ACTION.test(key)) {
    if (value === 'create') return ['SynchronizeMappings', 'buildSchema'];
    return value === 'none' ? undefined : note('would drop tables, and is left out. See SynchronizeMappings.');
  }
  const name = canonicalName(key);
  if (name === undefined) return note('has no equivalent.');
  if (value === '') return undefined;
  let converted: string | undefined;
  try {
    converted = (SPECIAL[name] ?? plain)(value, note);
  } catch {
    return note('cannot be read, and is left out.');
  }
  return converted === undefined ? undefined : [name, converted];
}

function canonicalName(key: string): PropertyName | undefined {
  try {
    const properties = Properties.from({ [key]: true });
    return NAMES.find((name) => properties.get(name));
  } catch {
    return undefined;
  }
}

function plain(value: string, note: Note): string | undefined {
  if (value.includes('${'))
    return note(
      'holds a placeholder for a build tool, and is left out. Write ${VARIABLE} for one from the environment.',
    );
  return JAVA_CLASS.test(value) ? note('names a Java class, and is left out.') : value;
}

function convertCache(value: string, note: Note): string | undefined {
  const { alias = 'true', properties } = parsePluginString(value, 'cache');
  if (alias === 'false') return alias;
  if (!['true', 'concurrent'].includes(alias)) return note('names a Java cache, and is left out.');
  // The others may say which classes must stay out of it.
  if (properties.some(([key]) => /Types$/i.test(key)))
    return note('chooses classes by their Java names, and is left out.');
  const size = properties.find(([key]) => /^CacheSize$/i.test(key));
  for (const each of properties) if (each !== size) note(`has the key ${each[0]}, which has no equivalent.`);
  return size ? `true(CacheSize=${String(size[1])})` : 'true';
}

function convertUrl(value: string, note: Note): string {
  const [, postgres, query] = /^jdbc:postgresql:\/\/([^?@;$]*)(\?.*)?$/s.exec(value) ?? [];
  const [, sqlite, pragmas] = /^jdbc:sqlite:([^?$]+)(\?.*)?$/s.exec(value) ?? [];
  if (query ?? pragmas) note('has JDBC parameters, which are left out. Add the user, password and TLS settings again.');
  if (postgres) return `\${DATABASE_URL:-postgres://${postgres}}`;
  if (sqlite) return `\${DATABASE_URL:-sqlite:${sqlite}}`;
  note('is not a plain JDBC URL of PostgreSQL or SQLite. Set the environment variable DATABASE_URL.');
  return URL_VARIABLE;
}
