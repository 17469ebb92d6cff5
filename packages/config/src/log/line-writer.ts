import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type Pino from 'pino';
import { ConfigurationError } from '../errors/setup-errors';
import { messageOf } from '../text/message-of';
import type { LogLevel } from './log-types';

/** Writes JSON lines through pino, which loads with the first line: most runs log nothing. */
export class LineWriter {
  private readonly target: NodeJS.WriteStream | number;
  private logger: Pino.Logger | undefined;
  private closed = false;

  /** A file is opened at once, so that a bad path fails at start-up and not inside a transaction. */
  constructor(file: string, baseDir: string) {
    const stream = file.toLowerCase();
    this.target = stream === 'stderr' || stream === 'stdout' ? process[stream] : openLog(resolve(baseDir, file));
  }

  write(level: LogLevel, fields: object, message: string): void {
    if (this.closed) return;
    this.logger ??= this.createLogger();
    this.logger[level](fields, message);
  }

  close(): void {
    if (this.closed || typeof this.target !== 'number') return;
    this.closed = true;
    closeSync(this.target);
  }

  private createLogger(): Pino.Logger {
    const pino = require('pino') as typeof Pino;
    // Synchronous, so that the lines before a crash are there to read.
    const stream = typeof this.target === 'number' ? pino.destination({ dest: this.target, sync: true }) : this.target;
    const formatters = { level: (level: string) => ({ level }) };
    return pino(
      { name: 'perdure', level: 'trace', base: {}, timestamp: pino.stdTimeFunctions.isoTime, formatters },
      stream,
    );
  }
}

function openLog(path: string): number {
  try {
    mkdirSync(dirname(path), { recursive: true });
    return openSync(path, 'a');
  } catch (cause) {
    throw new ConfigurationError(`Log: cannot write to ${path} (${messageOf(cause)}). Set File to a writable path.`, {
      cause,
    });
  }
}
