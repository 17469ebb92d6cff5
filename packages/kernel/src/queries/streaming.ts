import type { ExecutionOptions } from '@perdure/query';
import type { Broker } from '../context/broker';
import type { Loader } from '../fetch/loader';
import { isInLifecycleCallback } from '../transaction/scope';
import { BatchLoader, readDetached } from './retention';

/** Gives a cursor's results one by one, letting go of each batch's entities once the next has arrived. */
export async function* streamResults<Row>(
  broker: Broker,
  open: (batchSize: number) => AsyncIterable<Row[]>,
  resultsOf: (rows: Row[], loader: Loader) => unknown[] | Promise<unknown[]>,
  { readOnly, signal }: ExecutionOptions,
): AsyncGenerator<unknown> {
  let batches: AsyncIterator<Row[]> | undefined;
  const next = (): Promise<IteratorResult<Row[]>> =>
    broker.read(() => (batches ??= open(broker.kernel.settings.fetchBatchSize)[Symbol.asyncIterator]()).next());
  // A flush or write may be in a transaction of its own, which the cursor would join and then outlive.
  const startsAtOnce = (broker.transaction && broker.transaction.owner !== 'flush') || isInLifecycleCallback(broker);
  const { staleMarks } = broker.context;
  let previous: BatchLoader | undefined;
  try {
    for (let batch = await (startsAtOnce ? next() : broker.turns.take(next)); !batch.done; batch = await next()) {
      const rows = batch.value;
      previous?.release();
      const results = readOnly
        ? readDetached(broker, (loader) => resultsOf(rows, loader))
        : resultsOf(rows, (previous = new BatchLoader(broker, staleMarks)));
      for (const result of await results) {
        signal?.throwIfAborted();
        yield result;
      }
    }
  } finally {
    await batches?.return?.();
  }
}
