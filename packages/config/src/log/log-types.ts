export type ChannelName = 'Runtime' | 'MetaData' | 'SQL' | 'Query' | 'DataCache' | 'Schema' | 'Tool';

/** From the most to the least detailed. */
export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The log of one part of the runtime. */
export interface LogChannel {
  /** Lets a caller skip building a message that nobody will read. */
  isEnabled(level: LogLevel): boolean;
  trace(message: string, fields?: object): void;
  debug(message: string, fields?: object): void;
  info(message: string, fields?: object): void;
  warn(message: string, fields?: object): void;
  error(message: string, fields?: object): void;
}

/** The plugin behind the `Log` property. */
export interface LogFactory {
  channel(name: ChannelName): LogChannel;
  /** Whether the values bound to statements may be logged. */
  readonly printParameters: boolean;
  close(): void | Promise<void>;
}

/** What Perdure needs of an application's logger. A pino logger fits. */
export interface ApplicationLogger {
  trace?(fields: object, message: string): void;
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
  isLevelEnabled?(level: string): boolean;
  child?(bindings: object, options: { level: string }): ApplicationLogger;
}

/** What a `Log` plugin's `configure` is given. */
export interface LogContext {
  /** The folder that relative paths start from. */
  readonly baseDir: string;
  /** The `Logger` property. */
  readonly logger: ApplicationLogger | undefined;
}
