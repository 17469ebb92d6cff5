import { type LogChannel, type LogFactory, messageOf, type StatementStatistics, type Tracer } from '@perdure/config';
import type { NativeDialect } from '../native/native-dialect';
import type { Connection } from './connection';
import { type Eventually, ignore, NO_PARAMS, type RunOptions } from './engine';
import type { ExecuteResult } from './sql-session';
import type { StatementSpans } from './statement-spans';

export interface StatementEvent {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly durationMs: number;
  readonly error?: Error;
}

export type StatementListener = (event: StatementEvent) => unknown;

/** Sends statements, counts them, and tells listeners, the log and the tracer about them. */
export class StatementMonitor {
  tracer: Tracer | undefined = undefined;
  /** Replaced rather than changed, so that a listener may remove itself while it is called. */
  private listeners: readonly { listener: StatementListener }[] = [];
  private readonly channel: LogChannel;
  private loadedSpans: StatementSpans | undefined = undefined;
  private count = 0;
  private failed = 0;
  private slow = 0;
  private totalMs = 0;
  private readonly countFailure = (): void => void this.failed++;

  constructor(
    readonly log: LogFactory,
    private readonly dialect: NativeDialect,
    private readonly slowThreshold: number | undefined,
  ) {
    this.channel = log.channel('SQL');
  }

  statistics(): StatementStatistics {
    const { count, failed, slow } = this;
    return { count, failed, slow, totalMs: this.slowThreshold === undefined ? undefined : this.totalMs };
  }

  subscribe(listener: StatementListener): () => void {
    const entry = { listener };
    this.listeners = [...this.listeners, entry];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== entry);
    };
  }

  send(
    connection: Connection,
    text: string,
    params = NO_PARAMS,
    returnsRows = false,
    options?: RunOptions,
  ): Eventually<ExecuteResult> {
    if (this.isObserved) return this.sendObserved(connection, text, params, returnsRows, options);
    this.count++;
    try {
      const result = connection.run(text, params, returnsRows, options);
      if (result instanceof Promise) result.catch(this.countFailure);
      return result;
    } catch (error) {
      this.failed++;
      throw error;
    }
  }

  /** For a statement that goes in the round trip of the next, and so has no time of its own. */
  noteSentAlong(connection: Connection, text: string): void {
    if (this.isObserved) this.observe(connection, text, NO_PARAMS, () => ({ rows: [], count: 0 })).catch(ignore);
    else this.count++;
  }

  /** For a statement that `run` sends by other means. */
  observe(
    connection: Connection,
    text: string,
    params: readonly unknown[],
    run: () => Eventually<ExecuteResult>,
  ): Promise<ExecuteResult> {
    const { tracer } = this;
    return this.timed(text, params, tracer ? () => this.spans.trace(tracer, connection, text, run) : run);
  }

  /** Calls application code whose failure must not change what happens to a statement or transaction. */
  shield(role: string, callback: () => unknown): void {
    const report = (error: unknown): void =>
      this.log.channel('Runtime').error(`A ${role} threw: ${messageOf(error)}`, { err: error });
    try {
      const result = callback() as Partial<Promise<unknown>> | undefined;
      if (typeof result?.then === 'function') void result.then(undefined, report);
    } catch (error) {
      report(error);
    }
  }

  private get isObserved(): boolean {
    return (
      this.listeners.length > 0 ||
      this.tracer !== undefined ||
      this.slowThreshold !== undefined ||
      this.channel.isEnabled('trace')
    );
  }

  private get spans(): StatementSpans {
    return (this.loadedSpans ??= new (
      require('./statement-spans') as typeof import('./statement-spans')
    ).StatementSpans(this.dialect));
  }

  /** Apart from `send`, which would otherwise allocate this closure's scope for every statement. */
  private sendObserved(
    connection: Connection,
    text: string,
    params: readonly unknown[],
    returnsRows: boolean,
    options: RunOptions | undefined,
  ): Promise<ExecuteResult> {
    return this.observe(connection, text, params, () => connection.run(text, params, returnsRows, options));
  }

  private async timed(
    sql: string,
    params: readonly unknown[],
    run: () => Eventually<ExecuteResult>,
  ): Promise<ExecuteResult> {
    this.count++;
    const start = performance.now();
    let result: ExecuteResult;
    try {
      const answer = run();
      result = answer instanceof Promise ? await answer : answer;
    } catch (error) {
      this.failed++;
      this.publish({ sql, params, durationMs: performance.now() - start, error: error as Error });
      throw error;
    }
    this.publish({ sql, params, durationMs: performance.now() - start });
    return result;
  }

  private publish(event: StatementEvent): void {
    this.totalMs += event.durationMs;
    if (this.channel.isEnabled('trace'))
      this.shield('logger', () => this.channel.trace(event.sql, this.fieldsOf(event)));
    if (event.durationMs >= (this.slowThreshold ?? Infinity)) this.reportSlow(event);
    for (const { listener } of this.listeners) this.shield('statement listener', () => listener(event));
  }

  private reportSlow(event: StatementEvent): void {
    this.slow++;
    if (!this.channel.isEnabled('warn')) return;
    this.shield('logger', () => {
      const text = this.log.printParameters ? event.sql : this.spans.summarize(event.sql).text;
      this.channel.warn(`Slow statement (${Math.round(event.durationMs)} ms): ${text}`, this.fieldsOf(event));
    });
  }

  private fieldsOf({ durationMs, error, params }: StatementEvent): Record<string, unknown> {
    // An error's message may quote values, so only its name is logged.
    const fields = { durationMs, error: error?.name };
    return this.log.printParameters ? { ...fields, params: params.map(loggable) } : fields;
  }
}

function loggable(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `<${value.length} bytes>`;
  return typeof value === 'bigint' ? String(value) : value;
}
