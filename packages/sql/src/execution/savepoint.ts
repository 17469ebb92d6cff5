import { IllegalStateError } from '@perdure/config';
import { type Eventually, plainRequest, type Request } from './engine';
import type { RowStream } from './row-stream';
import type { Execute, ExecuteResult, Savepoint } from './sql-session';
import { doom, doomed, type Transaction } from './transaction-rules';

/** What a savepoint needs from its session. */
export interface SavepointHost {
  schedule(task: () => Eventually<void>): Promise<void>;
  /** The open streams of the transaction. */
  streams(): RowStream[];
  /** Runs a statement under the transaction's rules. The caller has the session's turn. */
  send(request: Request): Promise<ExecuteResult>;
  /** Tells a range of the completion listeners of a rollback. */
  notify(from: number, to: number): void;
}

/** The entity manager does not learn of a rollback to one of knex's. */
export type SavepointOrigin = 'session' | 'knex transaction' | 'knex SQL';

export class SessionSavepoint implements Savepoint {
  private state: 'open' | 'released' | 'released with another' | 'rolled back' = 'open';
  private depth = 0;
  private sent = false;
  private coversOwnWrite = false;
  private readonly firstListener: number;
  private readonly firstKept: number;
  private earlierFailure: Error | undefined;
  private earlierStreams: RowStream[] = [];

  constructor(
    private readonly transaction: Transaction,
    readonly origin: SavepointOrigin,
    private readonly host: SavepointHost,
  ) {
    this.firstListener = transaction.listeners.length;
    this.firstKept = transaction.kept.length;
    void host.schedule(() => {
      this.depth = (transaction.savepoints ??= []).push(this) - 1;
      this.earlierFailure = transaction.failure;
      this.earlierStreams = host.streams();
    });
  }

  /** Sends the savepoint if the request, which is about to run, needs it. */
  async precede(request: Request): Promise<void> {
    if (request.write && !request.foreign) this.coversOwnWrite = true;
    if (this.sent || !this.transaction.work.needsSavepoint(request)) return;
    await this.host.send(this.request('SAVEPOINT'));
    this.sent = true;
  }

  release(): Promise<void> {
    const { transaction } = this;
    return this.host.schedule(async () => {
      if (this.state === 'released') return;
      if (this.state === 'open') refuseUnfinished(transaction, this.depth + 1);
      if (transaction.failure) throw doomed('can only be rolled back', transaction.failure);
      if (this.state === 'rolled back' || transaction.ended)
        throw new IllegalStateError('The savepoint cannot be released: it was rolled back, or its transaction ended.');
      const wasOpen = this.state === 'open';
      if (wasOpen) this.close('released with another');
      this.state = 'released';
      if (wasOpen && this.sent) await this.host.send(this.request('RELEASE'));
    });
  }

  rollback(): Promise<void> {
    const { transaction, host } = this;
    const endOfListeners = transaction.listeners.length;
    return host.schedule(async () => {
      if (this.state === 'released with another') {
        const error = new IllegalStateError('The savepoint cannot be rolled back: one around it has been released.');
        doom(transaction, error);
        throw error;
      }
      if (this.state !== 'open' || transaction.ended) return;
      this.close('rolled back');
      for (const stream of host.streams())
        if (!this.earlierStreams.includes(stream)) await stream.endWith(undone(), true);
      if (!transaction.aborted && !this.earlierFailure) await this.undo();
      host.notify(this.firstListener, endOfListeners);
    });
  }

  private async undo(): Promise<void> {
    const { transaction } = this;
    const { work } = transaction;
    if (!this.sent && !work.isPristine) return;
    try {
      if (this.sent) {
        // This fails where the error has ended the whole transaction, or the connection.
        await work.run(this.request('ROLLBACK TO'));
        await work.run(this.request('RELEASE'));
        const execute: Execute = async (text, params, returnsRows = false) =>
          work.run({ ...plainRequest(text, true, params), returnsRows });
        // They stay on the list, as the rest of the transaction may be rolled back too.
        for (const { redo } of transaction.kept.slice(this.firstKept)) await redo(execute);
      }
    } catch (error) {
      return doom(transaction, error);
    }
    if (!transaction.aborted)
      transaction.failure = this.origin !== 'session' && this.coversOwnWrite ? lostWrites() : undefined;
  }

  private close(state: 'released with another' | 'rolled back'): void {
    const { transaction } = this;
    for (const savepoint of transaction.savepoints!.splice(this.depth)) savepoint.state = state;
    if (this.depth === 0) transaction.savepoints = undefined;
  }

  private request(command: string): Request {
    const { cancellation } = this.transaction;
    return { ...plainRequest(`${command} perdure_${this.depth + 1}`, true), savepoint: true, cancellation };
  }
}

/** Dooms a transaction that is about to keep half of a knex transaction. */
export function refuseUnfinished(transaction: Transaction, depth = 0): void {
  if (transaction.savepoints?.slice(depth).some(({ origin }) => origin === 'knex transaction'))
    doom(transaction, new IllegalStateError('A knex transaction inside it had not ended. Await that first.'));
}

function undone(): IllegalStateError {
  return new IllegalStateError('The stream was opened in a nested transaction, which has been rolled back.');
}

function lostWrites(): IllegalStateError {
  return new IllegalStateError(
    'Rolling back a knex transaction also undid what the entity manager wrote during it. ' +
      'Use a nested transaction of the entity manager for work that mixes the two.',
  );
}
