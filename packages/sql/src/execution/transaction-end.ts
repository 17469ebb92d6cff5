import { CommitOutcomeUnknownError } from '@perdure/config';
import { ignore } from './engine';
import type { StatementMonitor } from './statement-monitor';
import { doomed, type Transaction } from './transaction-rules';

export interface Witnesses {
  readonly monitor: StatementMonitor;
  readonly transactions: { committed: number; rolledBack: number };
}

/** Commits or rolls back, counts the outcome and tells the listeners. */
export async function complete(transaction: Transaction, commit: boolean, witnesses: Witnesses): Promise<void> {
  const { work, kept, failure } = transaction;
  const { transactions } = witnesses;
  let committed = false;
  try {
    if (commit && !failure) {
      await work.commit(kept);
      committed = true;
      transactions.committed++;
    } else {
      await work.rollback(kept);
      if (commit && failure) throw doomed('was rolled back', failure);
      transactions.rolledBack++;
    }
  } catch (error) {
    if (!(error instanceof CommitOutcomeUnknownError)) transactions.rolledBack++;
    throw error;
  } finally {
    notify(transaction, committed, witnesses);
  }
}

/** A listener that has been called leaves its place filled, because savepoints count places. */
export function notify(
  { listeners }: Transaction,
  committed: boolean,
  { monitor }: Witnesses,
  from = 0,
  to = listeners.length,
): void {
  for (let i = from; i < to; i++) {
    const listener = listeners[i];
    listeners[i] = ignore;
    monitor.shield('completion listener', () => listener(committed));
  }
}
