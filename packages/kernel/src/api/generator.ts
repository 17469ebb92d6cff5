import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { stateOfGenerated } from '../flush/new-keys';
import type { Seq, SeqValue } from '../store/seq';

/** Takes values from a sequence by hand. They come from the same supply as generated ids do. */
export interface Generator<Value = SeqValue> {
  next(): Promise<Value>;
  /** The last value that `next` gave through this object. */
  current(): Value | undefined;
  /** Fetches this many values at once, ahead of the calls to `next`. */
  allocate(count: number): Promise<void>;
}

export function generatorOf<Value>(
  broker: Broker,
  sequence: Seq,
  type?: ClassMetaData,
  field?: FieldMetaData,
): Generator<Value> {
  const context = { type, field, store: broker.store };
  let current: Value | undefined;
  return {
    async next() {
      broker.assertOpen();
      const value = await sequence.next(context);
      return (current = (field ? field.value.type.fromState(stateOfGenerated(field, value)) : value) as Value);
    },
    current: () => current,
    async allocate(count) {
      broker.assertOpen();
      if (!Number.isSafeInteger(count) || count < 1) {
        throw new IllegalArgumentError(`allocate takes a whole number of at least 1, not ${describeValue(count)}.`);
      }
      await sequence.allocate?.(count, context);
    },
  };
}
