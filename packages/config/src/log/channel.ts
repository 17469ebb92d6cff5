import { messageOf } from '../text/message-of';
import type { LogChannel, LogLevel } from './log-types';

export type WriteLine = (level: LogLevel, fields: object | undefined, message: string) => unknown;

/**
 * A channel made of a level test and a place to write. It never fails: a full disk or a faulty logger must not fail the
 * transaction that was being logged.
 */
export function createChannel(test: (level: LogLevel) => boolean, write: WriteLine): LogChannel {
  let warned = false;
  const report = (error: unknown): false => {
    if (!warned) process.emitWarning(`Perdure could not write to its log: ${messageOf(error)}`);
    warned = true;
    return false;
  };
  const isEnabled = (level: LogLevel): boolean => {
    try {
      return test(level);
    } catch (error) {
      return report(error);
    }
  };
  const at =
    (level: LogLevel) =>
    (message: string, fields?: object): void => {
      if (!isEnabled(level)) return;
      try {
        const result = write(level, fields, message) as Partial<PromiseLike<unknown>> | undefined;
        if (typeof result?.then === 'function') result.then(undefined, report);
      } catch (error) {
        report(error);
      }
    };
  return { isEnabled, trace: at('trace'), debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** A plugin's channel, made as harmless as the built-in ones. */
export function guardChannel(channel: LogChannel): LogChannel {
  return createChannel(
    (level) => channel.isEnabled(level),
    (level, fields, message) => channel[level](message, fields),
  );
}
