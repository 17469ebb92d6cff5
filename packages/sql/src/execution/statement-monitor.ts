import { type LogChannel, type LogFactory, messageOf } from '@perdure/config';
import type { Connection } from './connection';
import { type Eventually, NO_PARAMS, type RunOptions } from './engine';
import type { ExecuteResult } from './sql-session';

export interface StatementEvent {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly durationMs: number;
  readonly error?: Error;
}

export type StatementListener = (event: StatementEvent) => unknown;

/** Sends statements, and tells listeners and the log about them. */
export class StatementMonitor {
  /** Replaced rather than changed, so that a listener may remove itself while it is called. */
  private listeners: readonly { listener: StatementListener }[] = [];
  private readonly channel: LogChannel;

  constructor(private readonly log: LogFactory) {
    this.channel = log.channel('SQL');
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
    if (!this.isObserved) return connection.run(text, params, returnsRows, options);
    return this.timed(text, params, () => connection.run(text, params, returnsRows, options));
  }

  /** For a statement that `run` sends by other means. */
  observe(text: string, params: readonly unknown[], run: () => Eventually<ExecuteResult>): Eventually<ExecuteResult> {
    return this.isObserved ? this.timed(text, params, run) : run();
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
    return this.listeners.length > 0 || this.channel.isEnabled('trace');
  }

  private async timed(
    sql: string,
    params: readonly unknown[],
    run: () => Eventually<ExecuteResult>,
  ): Promise<ExecuteResult> {
    const start = performance.now();
    let result: ExecuteResult;
    try {
      const answer = run();
      result = answer instanceof Promise ? await answer : answer;
    } catch (error) {
      this.publish({ sql, params, durationMs: performance.now() - start, error: error as Error });
      throw error;
    }
    this.publish({ sql, params, durationMs: performance.now() - start });
    return result;
  }

  private publish(event: StatementEvent): void {
    if (this.channel.isEnabled('trace')) {
      // An error's message may quote values, so only its name is logged.
      const fields = { durationMs: event.durationMs, error: event.error?.name };
      this.shield('logger', () =>
        this.channel.trace(
          event.sql,
          this.log.printParameters ? { ...fields, params: event.params.map(loggable) } : fields,
        ),
      );
    }
    for (const { listener } of this.listeners) this.shield('statement listener', () => listener(event));
  }
}

function loggable(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return `<${value.length} bytes>`;
  return typeof value === 'bigint' ? String(value) : value;
}
