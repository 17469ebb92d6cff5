import { ConfigurationError, messageOf, readKeyValues, readOptions, redactUrl } from '@perdure/config';
import type { RawConnection } from '../execution/connection';
import type { DatabaseSettings, PasswordSource } from '../settings';
import { loadPg } from './load-pg';
import type { Setting } from './local-settings';
import { POOLER_HINT } from './postgres-errors';
import { mergeTls, type Tls } from './postgres-tls';
import { type MessageEmitter, parseRowsOf } from './row-parser';
import { type StartupParameters, takeStartupSettings } from './startup-settings';

const MILLISECONDS = { type: 'int', min: 0 } as const;

/** pg's own names. */
const DRIVER_KEYS = {
  user: { type: 'string' },
  password: { type: 'string' },
  ssl: { type: 'boolean' },
  sslnegotiation: { type: 'choice', choices: ['postgres', 'direct'] },
  enableChannelBinding: { type: 'boolean' },
  options: { type: 'string' },
  application_name: { type: 'string' },
  fallback_application_name: { type: 'string' },
  keepAlive: { type: 'boolean' },
  keepAliveInitialDelayMillis: MILLISECONDS,
  connectionTimeoutMillis: MILLISECONDS,
  query_timeout: MILLISECONDS,
  statement_timeout: MILLISECONDS,
  lock_timeout: MILLISECONDS,
  idle_in_transaction_session_timeout: MILLISECONDS,
} as const;

/** Without probes, a statement waits for ever on a server that has vanished. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelayMillis: 30_000 };

/** The part of pg's client that is set up before it connects. */
export interface UnconnectedClient extends RawConnection {
  password: unknown;
  ssl: Tls;
  readonly connectionParameters: StartupParameters;
  readonly connection: MessageEmitter & { ssl: Tls; readonly stream: { destroy(): void } };
  on(event: 'error' | 'end', listener: (error?: unknown) => void): unknown;
  connect(): Promise<unknown>;
}

export interface ConnectorOptions {
  /** The property that holds the URL. */
  readonly place: string;
  readonly timeout: number;
  /** Whether the unit's user and password override the URL's, or only stand in for those it lacks. */
  readonly overridesUrl: boolean;
  readonly pooled: boolean;
}

/** Opens connections to one server. */
export class PostgresConnector {
  /** Names the server, without its password. */
  readonly target: string;
  /** The settings that a pooler would refuse at the start of a connection. */
  readonly localSettings: readonly Setting[];
  // Truly private, so that inspecting a factory shows no password.
  readonly #config: { readonly connectionString: string };
  readonly #password: string | PasswordSource | undefined;
  readonly #tls: Tls | undefined;

  constructor(
    url: string,
    settings: DatabaseSettings,
    private readonly options: ConnectorOptions,
  ) {
    const given = readKeyValues('ConnectionProperties', settings.connectionProperties);
    // TLS options are an object that only Node can check.
    const tls = [...given].find(([key, value]) => key.toLowerCase() === 'ssl' && value && typeof value === 'object');
    if (tls) given.delete(tls[0]);
    const { user, password, ssl, ...others } = readOptions(
      'ConnectionProperties',
      DRIVER_KEYS,
      typeof settings.connectionProperties === 'string' ? settings.connectionProperties : Object.fromEntries(given),
    );
    const { text, parsed } = checkUrl(options.place, url);
    const applies = (part: string, key: string): boolean =>
      options.overridesUrl || !(part || parsed.searchParams.get(key));
    const userName = applies(parsed.username, 'user') ? (settings.userName ?? user) : undefined;
    this.#password = applies(parsed.password, 'password') ? (settings.password ?? password) : undefined;
    this.#tls = (tls?.[1] as Tls | undefined) ?? ssl;
    this.#config = {
      ...{ connectionTimeoutMillis: options.timeout, ...KEEP_ALIVE, ...(others as object) },
      ...(this.#tls !== undefined && { ssl: this.#tls !== false }),
      // pg lets the URL override every other setting, even with nothing.
      connectionString:
        userName === undefined ? text : `${text}${text.includes('?') ? '&' : '?'}user=${encodeURIComponent(userName)}`,
    };
    this.target = redactUrl(url);
    try {
      const { connectionParameters } = this.#newClient();
      this.localSettings = options.pooled ? takeStartupSettings(connectionParameters) : [];
    } catch (cause) {
      throw new ConfigurationError(`${options.place}: ${messageOf(cause)}`, { cause });
    }
  }

  async connect(): Promise<RawConnection> {
    const client = this.#newClient();
    if (this.options.pooled) takeStartupSettings(client.connectionParameters);
    parseRowsOf(client.connection);
    return connectClient(client);
  }

  /** Reads the URL's certificate files each time, as they may have been renewed. */
  #newClient(): UnconnectedClient {
    const { Client } = loadPg() as { Client: new (config: object) => UnconnectedClient };
    const client = new Client(this.#config);
    const password = this.#password;
    // pg would hand the function its settings.
    if (password !== undefined) client.password = typeof password === 'function' ? () => password() : password;
    client.ssl = client.connection.ssl = mergeTls(client.ssl, this.#tls, this.#config.connectionString);
    return client;
  }
}

export async function connectClient(client: UnconnectedClient): Promise<RawConnection> {
  // An idle connection reports its end as an error event, which would crash the process.
  client.on('error', (error) => (client.__knex__disposed ||= error));
  client.on('end', () => (client.__knex__disposed ||= 'The connection ended.'));
  try {
    await client.connect();
  } catch (cause) {
    // pg leaves the socket open when it is the client that gives up, as for lack of a password.
    client.connection.stream.destroy();
    if (!messageOf(cause).startsWith('unsupported startup parameter')) throw cause;
    throw new ConfigurationError(`The server refuses the connection: ${messageOf(cause)}. ${POOLER_HINT}`, { cause });
  }
  return client;
}

function checkUrl(place: string, url: string): { text: string; parsed: URL } {
  // On meeting one of these, pg would escape the whole URL a second time.
  const text = url.replace(/ |%(?![\da-f]{2})/gi, encodeURIComponent);
  // An unescaped character in the password makes its rest look like a path or fragment. Node's error would show it.
  const hostless = text.replace('@/', '@localhost/');
  const parsed = /^postgres(?:ql)?:\/\//i.test(text) && URL.canParse(hostless) ? new URL(hostless) : undefined;
  if (parsed && !text.includes('#') && !parsed.pathname.includes('@')) return { text, parsed };
  throw new ConfigurationError(
    `${place}: ${redactUrl(url)} is not a valid URL. Write postgres://user:password@host/database, and ` +
      'percent-encode any of / ? # @ in its parts, or use ConnectionPassword.',
  );
}
