import { ConfigurationError } from '../errors/setup-errors';
import { optionName, type OptionsOf } from '../plugins/key-schema';
import type { Plugin } from '../plugins/plugin';
import { createChannel } from './channel';
import { LineWriter } from './line-writer';
import {
  type ApplicationLogger,
  type ChannelName,
  LOG_LEVELS,
  type LogChannel,
  type LogContext,
  type LogFactory,
  type LogLevel,
} from './log-types';

const LEVEL = { type: 'choice', choices: ['TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL', 'OFF'] } as const;
type Threshold = (typeof LEVEL.choices)[number];

const KEYS = {
  DefaultLevel: LEVEL,
  Runtime: LEVEL,
  MetaData: LEVEL,
  SQL: LEVEL,
  Query: LEVEL,
  DataCache: LEVEL,
  Schema: LEVEL,
  Tool: LEVEL,
  File: { type: 'string' },
  PrintParameters: { type: 'boolean', default: false },
} as const;

/** The built-in log: a level for each channel, written through pino or to the application's logger. */
export class DefaultLog implements LogFactory, Plugin<LogContext> {
  static readonly keys = KEYS;
  private readonly channels = new Map<ChannelName, LogChannel>();
  private options!: OptionsOf<typeof KEYS>;
  private output!: LineWriter | ApplicationLogger;

  get printParameters(): boolean {
    return this.options.printParameters;
  }

  configure(options: OptionsOf<typeof KEYS>, { logger, baseDir }: LogContext): void {
    if (logger && options.file !== undefined) {
      throw new ConfigurationError('Log: File cannot be used with Logger, which decides where lines go. Remove one.');
    }
    this.options = options;
    this.output = logger ?? new LineWriter(options.file || 'stderr', baseDir);
  }

  channel(name: ChannelName): LogChannel {
    let channel = this.channels.get(name);
    if (!channel) this.channels.set(name, (channel = this.openChannel(name)));
    return channel;
  }

  close(): void {
    if (this.output instanceof LineWriter) this.output.close();
  }

  private openChannel(name: ChannelName): LogChannel {
    const { output } = this;
    const threshold = this.options[optionName(name)] ?? this.options.defaultLevel;
    if (!(output instanceof LineWriter)) return applicationChannel(output, name, threshold);
    return createChannel(enabledFrom(threshold), (level, fields, message) =>
      output.write(level, { channel: name, ...fields }, message),
    );
  }
}

function enabledFrom(threshold: Threshold = 'WARN'): (level: LogLevel) => boolean {
  const enabled = new Set(LOG_LEVELS.slice(LEVEL.choices.indexOf(threshold)));
  return (level) => enabled.has(level);
}

/** A level set in `Log` overrules the logger's own; with none set, the logger decides, if it can say. */
function applicationChannel(parent: ApplicationLogger, channel: ChannelName, threshold?: Threshold): LogChannel {
  const asksLogger = parent.isLevelEnabled?.bind(parent);
  const isEnabled = threshold === undefined && asksLogger ? asksLogger : enabledFrom(threshold);
  const logger = threshold !== undefined && asksLogger && parent.child ? parent.child({}, { level: 'trace' }) : parent;
  return createChannel(isEnabled, (level, fields, message) =>
    (logger[level] ?? logger.debug).call(logger, { channel, ...fields }, message),
  );
}
