import { CommitOutcomeUnknownError, ConnectionError, type KeySchema, type OptionsOf } from '@perdure/config';
import type { Seq, SeqContext, SeqValue } from '@perdure/kernel';
import type { ClassMetaData } from '@perdure/metadata';
import type { Database, DBIdentifier, Execute, SqlSession } from '@perdure/sql';
import { Blocks } from './blocks';
import { CounterTable } from './counter-table';
import { PerSchema } from './per-schema';
import type { SeqStorage } from './seq-storage';
import { type SequenceSetup, sessionOf } from './sequence-context';

export const COUNTER_KEYS = {
  Table: { type: 'string', aliases: ['TableName'] },
  Schema: { type: 'string' },
  PrimaryKeyColumn: { type: 'string' },
  SequenceColumn: { type: 'string' },
  InitialValue: { type: 'int', min: 0, default: 1 },
  Allocate: { type: 'int', min: 1, default: 50 },
  Type: { type: 'choice', choices: ['default', 'nontransactional', 'transactional', 'contiguous'], default: 'default' },
} as const satisfies KeySchema;

/** As in OpenJPA, `Increment` is another name for the size of a table's blocks. */
export const TABLE_KEYS = {
  ...COUNTER_KEYS,
  Allocate: { ...COUNTER_KEYS.Allocate, aliases: ['Increment'] },
} as const satisfies KeySchema;

interface Counter {
  readonly key: string | number;
  readonly shared: Blocks;
  /** Blocks that an open transaction has taken, and that are its own until it commits. */
  readonly held: WeakMap<SqlSession, Blocks>;
  /** The highest value that this process has reserved. */
  highest: bigint;
  refill: Promise<void> | undefined;
}

/** A block that may or may not be reserved is only a gap, and none of the caller's changes is in doubt. */
function rethrowAsKnown(error: unknown): never {
  if (!(error instanceof CommitOutcomeUnknownError)) throw error;
  throw new ConnectionError('The connection was lost while a block of ids was being reserved.', { cause: error.cause });
}

/** `table`: one counter in a table, taken in blocks. Subclasses choose the row. */
export class TableSeq implements Seq<SequenceSetup> {
  static readonly keys: KeySchema = TABLE_KEYS;
  protected options!: OptionsOf<typeof COUNTER_KEYS>;
  protected step = 1n;
  #database!: Database;
  #table!: CounterTable;
  #counters!: PerSchema<Map<string | number, Counter>>;

  configure(options: object, { database, mapper }: SequenceSetup): void {
    const given = (this.options = options as OptionsOf<typeof COUNTER_KEYS>);
    const name = (text: string | undefined, fallback: string): DBIdentifier =>
      text === undefined ? mapper.defaults.generatedIdentifier(fallback) : mapper.defaults.identifier(text);
    const keyType = typeof this.keyFor(undefined) === 'number' ? 'int' : 'string';
    this.#database = database;
    const table = mapper.qualify(
      name(given.table, keyType === 'int' ? 'perdure_sequence_table' : 'perdure_sequences_table'),
      given.schema,
    );
    this.#counters = new PerSchema(table, () => new Map());
    this.#table = new CounterTable(mapper, {
      table,
      keyColumn: name(given.primaryKeyColumn, 'id'),
      valueColumn: name(given.sequenceColumn, 'sequence_value'),
      keyType,
    });
    if (database.dictionary.singleWriter && !this.#isTransactional) database.preserveOnRollback = true;
    database.onSandboxEnd(() => {
      for (const counters of this.#counters.all()) for (const { shared } of counters.values()) shared.clear();
    });
  }

  next(context: SeqContext): SeqValue | Promise<SeqValue> {
    const counter = this.#counter(context);
    const held = counter.held.get(sessionOf(context));
    if (held?.available) return held.take();
    return counter.shared.available > 0
      ? counter.shared.take()
      : this.allocate(1, context).then(() => this.next(context));
  }

  async allocate(count: number, context: SeqContext): Promise<void> {
    const counter = this.#counter(context);
    const session = sessionOf(context);
    const lacking = (): number => count - counter.shared.available - (counter.held.get(session)?.available ?? 0);
    // Where there is one writer at a time, a transaction of its own would wait for the very one that wants the values.
    const inline = session.inTransaction && (this.#isTransactional || this.#database.dictionary.singleWriter);
    while (!inline && counter.refill && lacking() > 0) await counter.refill;
    if (lacking() <= 0) return;
    const size =
      this.options.type === 'contiguous'
        ? lacking()
        : Math.ceil(lacking() / this.options.allocate) * this.options.allocate;
    if (inline) return this.#reserveWithin(session, counter, size);
    const database = session.schema === undefined ? this.#database : this.#database.inSchema(session.schema);
    const refill = database
      .autonomous((own) => this.#reserve(own.execute.bind(own), counter, size))
      .then((first) => counter.shared.add(first, size, this.step), rethrowAsKnown)
      .finally(() => (counter.refill = undefined));
    counter.refill = refill.catch(() => undefined);
    await refill;
  }

  storage(type: ClassMetaData | undefined): SeqStorage {
    return this.#table.storage(this.keyFor({ type }));
  }

  /** The row for a class, or for none when the generator is used by name. */
  protected keyFor(_context: Pick<SeqContext, 'type'> | undefined): string | number {
    return 0;
  }

  /** The counter is raised to this before values are taken from it. */
  protected floor(): bigint {
    return BigInt(Math.max(this.options.initialValue, 1)) - this.step;
  }

  get #isTransactional(): boolean {
    return this.options.type === 'transactional' || this.options.type === 'contiguous';
  }

  async #reserveWithin(session: SqlSession, counter: Counter, size: number): Promise<void> {
    const first = await this.#reserve(session.execute.bind(session), counter, size);
    if (!this.#isTransactional) {
      const last = first + BigInt(size - 1) * this.step;
      const keep = async (execute: Execute): Promise<void> =>
        void (await this.#table.advance(execute, counter.key, last, 0n));
      session.keepOnRollback(keep, () => counter.shared.clear());
      return counter.shared.add(first, size, this.step);
    }
    const held = counter.held.get(session) ?? new Blocks();
    counter.held.set(session, held);
    held.add(first, size, this.step);
    session.onCompletion((committed) => (committed ? counter.shared.absorb(held) : held.clear()));
  }

  /** Gives the first of `size` values. Only a contiguous counter hands out again what a rollback gave back. */
  async #reserve(execute: Execute, counter: Counter, size: number): Promise<bigint> {
    const floor = this.floor();
    const reissues = this.options.type === 'contiguous' || counter.highest < floor;
    const last = await this.#table.advance(
      execute,
      counter.key,
      reissues ? floor : counter.highest,
      BigInt(size) * this.step,
    );
    if (last > counter.highest) counter.highest = last;
    return last - BigInt(size - 1) * this.step;
  }

  #counter(context: SeqContext): Counter {
    const key = this.keyFor(context);
    const counters = this.#counters.of(sessionOf(context));
    let counter = counters.get(key);
    if (!counter)
      counters.set(
        key,
        (counter = { key, shared: new Blocks(), held: new WeakMap(), highest: this.floor(), refill: undefined }),
      );
    return counter;
  }
}
