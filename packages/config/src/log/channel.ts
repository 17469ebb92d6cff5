import { messageOf } from '../text/message-of';
import type { LogChannel, LogLevel } from './log-types';

export type WriteLine = (level: LogLevel, fields: object | undefined, message: string) => void;

/** A channel made of a level test and a place to write. */
export function createChannel(isEnabled: (level: LogLevel) => boolean, write: WriteLine): LogChannel {
  let warned = false;
  const at =
    (level: LogLevel) =>
    (message: string, fields?: object): void => {
      if (!isEnabled(level)) return;
      try {
        write(level, fields, message);
      } catch (error) {
        // A full disk or a faulty logger must not fail the transaction that was being logged.
        if (!warned) process.emitWarning(`Perdure could not write to its log: ${messageOf(error)}`);
        warned = true;
      }
    };
  return { isEnabled, trace: at('trace'), debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
