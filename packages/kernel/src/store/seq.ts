import type { Plugin } from '@perdure/config';
import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { StoreManager } from './store-manager';

export type SeqValue = number | bigint | string;

export interface SeqContext {
  /** The class and field that the value is for; absent when a generator is used by name. */
  readonly type: ClassMetaData | undefined;
  readonly field: FieldMetaData | undefined;
  readonly store: StoreManager;
}

/** A source of unique values. One instance serves all of a factory's managers at once. */
export interface Seq<Context = unknown> extends Plugin<Context> {
  next(context: SeqContext): SeqValue | Promise<SeqValue>;
  /** Says that `count` values are about to be taken, so that they can be fetched together. */
  allocate?(count: number, context: SeqContext): void | Promise<void>;
}
