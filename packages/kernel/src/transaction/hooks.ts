import { describeValue, IllegalArgumentError, messageOf, TransactionRequiredError } from '@perdure/config';
import type { Broker } from '../context/broker';
import { transactionToJoin } from './transaction';

export type Outcome = 'Commit' | 'Rollback';

/** The functions that wait for the end of one transaction. */
export class Hooks {
  #waiting: { readonly after: Outcome; readonly run: () => unknown }[] = [];
  #due: (() => unknown)[] = [];

  get count(): number {
    return this.#waiting.length;
  }

  add(after: Outcome, run: () => unknown): void {
    this.#waiting.push({ after, run });
  }

  /** Decides the hooks from position `from` on. If the outcome is not known, none of them runs. */
  settle(outcome: Outcome | undefined, from = 0): void {
    for (const { after, run } of this.#waiting.splice(from)) if (after === outcome) this.#due.push(run);
  }

  /** For a caller that holds no turn, as a hook may use the manager. One that fails cannot change what has happened. */
  async runDue({ kernel }: Broker): Promise<void> {
    for (const run of this.#due.splice(0)) {
      try {
        await run();
      } catch (error) {
        kernel.settings.log.error(`A hook failed after its transaction had ended: ${messageOf(error)}`);
      }
    }
  }
}

export function addHook(broker: Broker, after: Outcome, hook: () => unknown): void {
  if (typeof hook !== 'function')
    throw new IllegalArgumentError(`after${after}() takes a function, not ${describeValue(hook)}.`);
  const transaction = transactionToJoin(broker);
  if (!transaction) throw new TransactionRequiredError(`after${after}() needs a transaction, and is not inside one.`);
  (transaction.hooks ??= new Hooks()).add(after, hook);
}
