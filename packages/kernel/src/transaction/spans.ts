import { inSpan, type Span, type SpanAttributes, SpanKind, type Tracer } from '@perdure/config';
import type { EntityChange } from '../store/entity-change';
import type { BeginOptions } from './transaction-options';

/** Makes the spans that hold a transaction's and a flush's statements together. */
export class Spans {
  constructor(
    private readonly tracer: Tracer,
    /** What says which database it is. */
    private readonly attributes: SpanAttributes,
  ) {}

  transaction<T>(options: BeginOptions, work: () => Promise<T>): Promise<T> {
    return inSpan(this.tracer, 'transaction', this.#transactionOptions(options), work);
  }

  /** For `begin()`, which has no function to be the active span in. */
  openTransaction(options: BeginOptions): Span {
    return this.tracer.startActiveSpan('transaction', this.#transactionOptions(options), (span) => span);
  }

  flush(changes: readonly EntityChange[], work: () => Promise<void>): Promise<void> {
    const attributes = { ...this.attributes };
    for (const kind of ['insert', 'update', 'delete'])
      attributes[`perdure.flush.${kind}s`] = changes.filter((change) => change.kind === kind).length;
    return inSpan(this.tracer, 'flush', { kind: SpanKind.Internal, attributes }, work);
  }

  #transactionOptions({ isolation, readOnly = false }: BeginOptions): { kind: number; attributes: SpanAttributes } {
    const own = { 'perdure.transaction.isolation': isolation, 'perdure.transaction.read_only': readOnly };
    return { kind: SpanKind.Internal, attributes: { ...this.attributes, ...own } };
  }
}
