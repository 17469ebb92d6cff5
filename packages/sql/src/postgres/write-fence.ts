import { withDeadline } from '../execution/cancellation';
import { loneHolder } from '../execution/engine';
import type { PostgresEngine } from './postgres-engine';

/** How long a read waits for a server to tell its position. */
export const ANSWER_MS = 2000;

/** Past every commit, even one under `synchronous_commit = off`. */
const INSERTED = "SELECT pg_current_wal_insert_lsn() - '0/0'";
/** What a standby can have by now. */
export const FLUSHED = "SELECT pg_current_wal_flush_lsn() - '0/0'";

/**
 * The position in the primary's log that a replica must have replayed to be read. Writes only raise a count: the
 * primary is asked by the next read that needs to know.
 */
export class WriteFence {
  position = 0n;
  private writes = 0;
  /** How many of the writes lie before the position. */
  private covered = 0;
  private askedAt = -Infinity;
  private asking: Promise<void> | undefined;

  constructor(
    private readonly primary: PostgresEngine,
    readonly maxLag: number,
  ) {}

  /** To be called before the writer learns of its commit. */
  readonly noteWrite = (): void => void this.writes++;

  /** Moves the position past our writes so far, and anyone's of `maxLag` ago. Gives no promise if it is there. */
  update(): Promise<void> | undefined {
    const { writes } = this;
    const oldest = performance.now() - this.maxLag;
    const advance = (): Promise<void> | undefined =>
      this.covered >= writes && this.askedAt >= oldest
        ? undefined
        : (this.asking ??= this.ask().finally(() => (this.asking = undefined))).then(advance);
    return advance();
  }

  private async ask(): Promise<void> {
    const { primary, writes } = this;
    const now = performance.now();
    const text = this.covered < writes ? INSERTED : FLUSHED;
    const [answer] = await withDeadline(ANSWER_MS, (limit) => primary.ask(loneHolder(primary, limit), text));
    if (BigInt(answer) > this.position) this.position = BigInt(answer);
    this.covered = writes;
    this.askedAt = now;
  }
}
