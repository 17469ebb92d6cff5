import { IllegalStateError, LockTimeoutError, messageOf } from '@perdure/config';
import { type Connection, discard } from './connection';
import {
  type Cursor,
  type Engine,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  ignore,
  loneHolder,
  plainRequest,
  type Request,
  type Runner,
  type SandboxRules,
} from './engine';
import { SandboxTransaction } from './sandbox-transaction';
import type { ExecuteResult } from './sql-session';
import { commitAfter } from './transaction-rules';
import { Turn } from './turn';

/** How long a transaction may keep others waiting while it sends nothing. Less than a test runner's usual timeout. */
const PATIENCE_MS = 2000;
const ALONE: EngineOptions = { autonomous: false, preserveOnRollback: false };

/** Runs every session in one transaction, which is never committed. */
export class SandboxRunner implements Runner {
  connection!: Connection;
  rules!: SandboxRules;
  readonly outer: EngineTransaction;
  private readonly turn = new Turn(nestedError);
  private readonly owner: Holder;
  /** Rises when a statement starts and when it ends, so it is odd while one runs. */
  private activity = 0;
  private refusal: (() => Error) | undefined;
  private ending: Promise<void> | undefined;

  private constructor(
    readonly engine: Engine,
    readonly singleWriter: boolean,
    private readonly onEnd: () => void,
  ) {
    const { turn } = this;
    this.owner = {
      ...loneHolder(engine),
      get schema() {
        return turn.current === this ? undefined : turn.current?.schema;
      },
      abort: () => void this.end(),
    };
    this.outer = engine.begin(this.owner, { ...ALONE, isolation: 'READ_COMMITTED' });
  }

  static async open(engine: Engine, singleWriter: boolean, onEnd: () => void): Promise<SandboxRunner> {
    const sandbox = new SandboxRunner(engine, singleWriter, onEnd);
    try {
      await sandbox.outer.run(plainRequest('SAVEPOINT perdure_sandbox', true));
      sandbox.connection = sandbox.outer.connection!;
      sandbox.rules = await engine.sandboxRules(sandbox.connection);
    } catch (error) {
      await sandbox.outer.rollback([]);
      throw error;
    }
    return sandbox;
  }

  run(holder: Holder, request: Request): Promise<ExecuteResult> {
    const own = new SandboxTransaction(this, holder, ALONE);
    const ends = { commit: () => own.commit([]), rollback: () => own.rollback([]) };
    return commitAfter(ends, () => own.runInTurn(request));
  }

  async openCursor(holder: Holder, request: Request): Promise<Cursor> {
    return SandboxTransaction.cursorOver(await this.run(holder, request));
  }

  begin(holder: Holder, options: EngineOptions): EngineTransaction {
    // Its caller waits for it in the middle of a turn. The timeout is for a row that the sandbox has locked.
    if (options.autonomous && !this.singleWriter)
      return this.engine.begin(holder, { ...options, lockTimeout: PATIENCE_MS });
    return new SandboxTransaction(this, holder, options);
  }

  async takeTurn(holder: Holder, lockTimeout: number | undefined): Promise<void> {
    const { turn } = this;
    this.checkOpen();
    if (turn.current && holder.enclosers().has(turn.current)) throw nestedError();
    if (lockTimeout !== undefined && lockTimeout < PATIENCE_MS) return turn.take(holder, lockTimeout, lockedError);
    for (;;) {
      const { activity } = this;
      let timeout: Error | undefined;
      try {
        return await turn.take(holder, PATIENCE_MS, () => (timeout = stalledError()));
      } catch (error) {
        const stalled = activity === this.activity && activity % 2 === 0;
        if (error !== timeout || stalled) throw error;
      }
    }
  }

  releaseTurn(holder: Holder): void {
    this.turn.release(holder);
  }

  /** The caller has the turn. */
  async send(request: Request): Promise<ExecuteResult> {
    this.checkOpen();
    this.activity++;
    try {
      return await this.outer.run(request);
    } finally {
      this.activity++;
    }
  }

  checkOpen(): void {
    if (this.refusal) throw this.refusal();
  }

  /** Without the outer transaction, whatever came next would be stored for good. */
  breakDown(cause: unknown): void {
    this.refusal ??= () =>
      new IllegalStateError(`The database ended the sandbox's transaction: ${messageOf(cause)}`, { cause });
  }

  end(): Promise<void> {
    return (this.ending ??= this.rollBack());
  }

  private async rollBack(): Promise<void> {
    const { turn, owner } = this;
    this.refusal = endedError;
    turn.failWaiters(this.engine, endedError);
    turn.current?.abort(endedError());
    await turn.take(owner, PATIENCE_MS, stalledError)?.catch(ignore);
    // A statement is still running.
    if (turn.current !== owner) discard(this.connection);
    await this.outer.rollback([]);
    this.onEnd();
  }
}

const ONE_CONNECTION = 'In a sandbox, transactions take turns on one connection';

function nestedError(): Error {
  return new IllegalStateError(
    `${ONE_CONNECTION}, so work cannot run apart from the transaction around it once that has written. ` +
      'Join that transaction, or run this test without the sandbox.',
  );
}

function stalledError(): Error {
  return new IllegalStateError(
    `${ONE_CONNECTION}, and another has kept the turn for ${PATIENCE_MS} ms without a statement. ` +
      'End that one first, or run this test without the sandbox.',
  );
}

function lockedError(): Error {
  return new LockTimeoutError(`${ONE_CONNECTION}, and another has the turn.`);
}

function endedError(): Error {
  return new IllegalStateError('The sandbox that this work began in has ended. Await all work before ending it.');
}
