import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigurationError, ConnectionError, type LogChannel, messageOf } from '@perdure/config';
import { type Cancellation, withDeadline } from '../execution/cancellation';
import { type Connection, discard } from '../execution/connection';
import { type Holder, ignore, loneHolder, NO_PARAMS } from '../execution/engine';
import { PostgresEngine, type PostgresEngineOptions } from './postgres-engine';
import type { PgError } from './postgres-errors';
import { ANSWER_MS, FLUSHED, type WriteFence } from './write-fence';

/** How long reads pass over a replica that is behind, and one that is down. */
const BEHIND_MS = 20;
const DOWN_MS = 1000;
/** How often the server is asked for a sign of life while a read takes long. */
const WATCH_MS = 1000;

const IDENTITY = "(SELECT system_identifier FROM pg_control_system()) || '/' || current_database()";
const STATE =
  `SELECT ${IDENTITY}, pg_is_in_recovery(), pg_last_wal_replay_lsn() - '0/0', ` +
  'extract(epoch FROM now() - pg_last_xact_replay_timestamp()) * 1000';

/** Tells the router to read elsewhere. It never reaches the application. */
export class ReplicaBehind extends Error {}

/** A standby. It lends only connections whose server has replayed up to the fence. */
export class Replica extends PostgresEngine {
  private readonly log: LogChannel;
  private identity: string | undefined;
  /** By connection, because a server that has restarted may be further back than it was. */
  private readonly replayed = new WeakMap<Connection, bigint>();
  /** With whether the watch has seen them before. */
  private readonly lent = new Map<Connection, boolean>();
  private watch: NodeJS.Timeout | undefined;
  private listening = false;
  private down = false;
  private closed = false;
  private skipUntil = 0;

  constructor(
    options: PostgresEngineOptions,
    private readonly primary: PostgresEngine,
    private readonly fence: WriteFence,
  ) {
    super(options, primary.monitor);
    this.log = primary.monitor.log.channel('Runtime');
    this.source = { acquire: (holder) => this.lend(holder), release: (connection) => this.takeBack(connection) };
  }

  /** One that is down is tried again in the background, so that no read waits for it. */
  isWorthTrying(): boolean {
    if (performance.now() < this.skipUntil) return false;
    if (!this.down) return true;
    this.skipUntil = Infinity;
    this.probe().then(
      () => this.markUp(),
      () => (this.skipUntil = performance.now() + DOWN_MS),
    );
    return false;
  }

  /** A replica that is down does not stop the start. One that is no standby of the primary does. */
  override async start(holder: Holder): Promise<void> {
    [this.identity] = await this.primary.ask(holder, `SELECT ${IDENTITY}`);
    try {
      await super.start(holder);
      for (const { message } of this.misreadings) throw new ConfigurationError(message);
      await this.probe();
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      this.markDown(error);
    }
  }

  override async check(holder: Holder): Promise<string | undefined> {
    const { primary } = this;
    const { maxLag } = this.fence;
    const patience = Math.max((holder.cancellation?.remaining ?? ANSWER_MS) / 4, 1);
    const asking = withDeadline(patience, (limit) => primary.ask(loneHolder(primary, limit), FLUSHED));
    const goal = BigInt((await asking.catch(ignore))?.[0] ?? 0);
    // After a quiet spell its last commit is old even though it keeps up, so it gets a moment.
    for (const giveUpAt = performance.now() + patience; ; await sleep(BEHIND_MS)) {
      const state = await this.ask(holder, STATE);
      const missing = goal - this.positionIn(state);
      this.markUp();
      if (missing <= 0n || Number(state[3] ?? Infinity) <= maxLag) return undefined;
      if (performance.now() > giveUpAt) return `It is ${missing} bytes behind, and lags by more than ${maxLag} ms.`;
    }
  }

  markDown(cause: unknown): void {
    if (this.down || this.closed) return;
    this.down = true;
    this.skipUntil = performance.now() + DOWN_MS;
    this.log.warn(`Reads avoid the replica ${this.options.target} until it is back: ${messageOf(cause)}`);
  }

  override close(): Promise<void> {
    this.closed = true;
    clearInterval(this.watch);
    return super.close(this.primary);
  }

  private markUp(): void {
    if (!this.down) return;
    this.down = false;
    this.skipUntil = 0;
    this.log.info(`The replica ${this.options.target} is back.`);
  }

  private async probe(): Promise<void> {
    const ask = (limit: Cancellation): Promise<string[]> => this.ask(loneHolder(this.primary, limit), STATE);
    this.positionIn(await withDeadline(ANSWER_MS, ask));
  }

  private positionIn([identity, inRecovery, position]: readonly unknown[]): bigint {
    if (identity === this.identity && inRecovery === 't') return BigInt(position as string);
    const reason = identity === this.identity ? 'it accepts writes' : 'it has another cluster or database';
    throw new ConfigurationError(`ConnectionReplicas: ${this.options.target} is no standby of the primary: ${reason}.`);
  }

  private async lend(holder: Holder): Promise<Connection> {
    const { position } = this.fence;
    const connection = await this.pool.acquire(holder);
    this.lent.set(connection, false);
    if (!this.closed) this.watch ??= setInterval(() => this.watchLongReads(), WATCH_MS).unref();
    try {
      if ((this.replayed.get(connection) ?? -1n) >= position) return connection;
      const { rows } = await connection.run(STATE, NO_PARAMS, true, { cancellation: holder.cancellation });
      const replayed = this.positionIn(rows[0]);
      this.replayed.set(connection, replayed);
      if (replayed >= position) return connection;
      this.skipUntil = Math.max(this.skipUntil, performance.now() + BEHIND_MS);
      throw new ReplicaBehind();
    } catch (error) {
      this.takeBack(connection);
      throw error;
    }
  }

  private takeBack(connection: Connection): void {
    this.lent.delete(connection);
    this.pool.release(connection);
  }

  /** A host that vanishes closes no socket. Cutting its connections sends their reads to the primary. */
  private watchLongReads(): void {
    const { lent } = this;
    const anyLong = [...lent.values()].includes(true);
    for (const connection of lent.keys()) lent.set(connection, true);
    if (lent.size === 0) this.watch = void clearInterval(this.watch);
    // Without a connection outside the pool, a full pool would pass for a silent server.
    if (anyLong && !this.listening && (this.options.canConnect || !this.pool.isExhausted)) void this.cutIfSilent();
  }

  private async cutIfSilent(): Promise<void> {
    this.listening = true;
    // Twice, because one silence may be our own event loop's.
    const silence = (await this.silence()) && (await this.silence());
    this.listening = false;
    if (!silence) return;
    this.markDown(silence);
    for (const connection of this.lent.keys()) discard(connection);
  }

  /** A refusal, as for too many connections, is a sign of life too. */
  private async silence(): Promise<Error | undefined> {
    const error: unknown = await this.probe().catch((thrown: unknown) => thrown);
    const silent = error instanceof ConnectionError && !(error.cause as PgError | undefined)?.severity;
    return silent && !this.closed ? error : undefined;
  }
}
