import { ConfigurationError } from '../errors/setup-errors';
import { isModuleReference, loadExport } from '../modules/load-export';
import type { PluginRegistry } from '../plugins/plugin-registry';
import { describeValue } from '../text/describe-value';
import { createChannel, guardChannel } from './channel';
import { DefaultLog } from './default-log';
import type { ApplicationLogger, ChannelName, LogChannel, LogContext, LogFactory } from './log-types';

/** A channel that writes nothing. */
export const SILENT_CHANNEL: LogChannel = createChannel(
  () => false,
  () => undefined,
);

class NoLog {
  channel(): LogChannel {
    return SILENT_CHANNEL;
  }
}

/** Makes a factory's log from its `Log` and `Logger` properties. */
export async function createLogFactory(value: unknown, plugins: PluginRegistry, logger?: unknown): Promise<LogFactory> {
  plugins.register('Log', 'default', DefaultLog);
  plugins.register('Log', 'none', NoLog);
  const valueIsLogger = isLogger(value);
  if (valueIsLogger && logger !== undefined) {
    throw new ConfigurationError('Log and Logger both hold a logger. Keep Logger, and use Log for the levels.');
  }
  const { baseDir } = plugins;
  const context: LogContext = { baseDir, logger: valueIsLogger ? value : await resolveLogger(logger, baseDir) };
  const log = await plugins.create<Partial<LogFactory> & Pick<LogFactory, 'channel'>>(
    'Log',
    valueIsLogger ? undefined : value,
    {
      defaultAlias: 'default',
      context,
      requires: ['channel'],
    },
  );
  const isBuiltIn = log instanceof DefaultLog || log instanceof NoLog;
  const guarded: Partial<Record<ChannelName, LogChannel>> = {};
  return {
    channel: (name) => (isBuiltIn ? log.channel(name) : (guarded[name] ??= guardChannel(log.channel(name)))),
    printParameters: log.printParameters === true,
    // Through the registry, so that the plugin closes once whichever is closed first.
    close: () => plugins.release(log),
  };
}

async function resolveLogger(value: unknown, baseDir: string): Promise<ApplicationLogger | undefined> {
  if (value === undefined) return undefined;
  const logger =
    typeof value === 'string' && isModuleReference(value) ? await loadExport(value, baseDir, 'Logger') : value;
  if (isLogger(logger)) return logger;
  throw new ConfigurationError(
    `Logger must be an object with pino's debug, info, warn and error methods, or "./module#export" for one, not ${describeValue(logger)}.`,
  );
}

function isLogger(value: unknown): value is ApplicationLogger {
  const methods = Object(value) as Record<string, unknown>;
  return ['debug', 'info', 'warn', 'error'].every((name) => typeof methods[name] === 'function');
}
