import type { ProgressEvent } from '../progress';

export const EXIT_CODES = {
  ok: 0,
  /** The database, a migration or the file system refused. */
  failed: 1,
  /** The arguments, the configuration, the mappings or the query are wrong. */
  usage: 2,
  /** A check found that the database and the model differ. */
  differs: 3,
  /** It would lose data or edits, and was not told that it may. */
  refused: 4,
  /** The database is out of reach. */
  connection: 5,
} as const;

export interface TextStream {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
}

export interface CommandStreams {
  readonly stdout: TextStream;
  readonly stderr: TextStream;
}

const CLEAR_LINE = '\r\x1b[K';

/** Results go to standard output, and all else to standard error, so that a result can be piped. */
export class Terminal {
  exitCode: number = EXIT_CODES.ok;
  #showsProgress = false;

  constructor(readonly streams: CommandStreams) {}

  print(...lines: string[]): void {
    this.#write(this.streams.stdout, lines);
  }

  tell(...lines: string[]): void {
    this.#write(this.streams.stderr, lines);
  }

  /** One line that rewrites itself, and only on a terminal. */
  readonly progress = ({ task, done, total }: ProgressEvent): void => {
    const { stderr } = this.streams;
    if (!stderr.isTTY || process.env.TERM === 'dumb') return;
    const text = `${task}…${total ? ` ${done}/${total}` : ''}`;
    stderr.write(CLEAR_LINE + text.slice(0, (stderr.columns || 80) - 1));
    this.#showsProgress = true;
  };

  clearProgress(): void {
    if (this.#showsProgress) this.streams.stderr.write(CLEAR_LINE);
    this.#showsProgress = false;
  }

  #write(stream: TextStream, lines: readonly string[]): void {
    this.clearProgress();
    if (lines.length > 0) stream.write(lines.map((line) => (line.endsWith('\n') ? line : `${line}\n`)).join(''));
  }
}
