import { type KeySchema, type OptionsOf, readOptions } from '@perdure/config';
import type { Seq, SeqContext, SeqValue } from '@perdure/kernel';
import type { DBDictionary, DBIdentifier, Sequence } from '@perdure/sql';
import { Blocks } from './blocks';
import { ValueTableSeq } from './named-table-seqs';
import { PerSchema } from './per-schema';
import type { SeqStorage } from './seq-storage';
import { type SequenceSetup, sessionOf } from './sequence-context';
import { COUNTER_KEYS } from './table-seq';

const KEYS = {
  Sequence: { type: 'string', aliases: ['SequenceName'] },
  Schema: { type: 'string' },
  InitialValue: { type: 'int', min: 0, default: 1 },
  Increment: { type: 'int', min: 1, default: 1 },
  Allocate: { type: 'int', min: 1, default: 50 },
  Type: { type: 'choice', choices: ['default', 'nontransactional'], default: 'default' },
} as const satisfies KeySchema;

/**
 * `native`: a database sequence. A block is so many calls of the sequence in one statement, so its values are ours
 * whatever step the sequence really has. Where the database has no sequences, a row of the counter table stands in.
 */
export class NativeSeq implements Seq<SequenceSetup> {
  static readonly keys: KeySchema = KEYS;
  #blocks!: PerSchema<Blocks>;
  #standIn: ValueTableSeq | undefined;
  #dictionary!: DBDictionary;
  #name!: DBIdentifier;
  #sequence!: Sequence;
  #blockSize = 1;

  /** `defaultName` is for a sequence that Perdure names after what it serves. */
  constructor(private readonly defaultName = 'perdure_sequence') {}

  configure(options: object, setup: SequenceSetup): void {
    const { sequence, schema, initialValue, increment, allocate } = options as OptionsOf<typeof KEYS>;
    const { mapper } = setup;
    const { defaults } = mapper;
    this.#dictionary = mapper.dictionary;
    this.#name = mapper.qualify(
      sequence === undefined ? defaults.generatedIdentifier(this.defaultName) : defaults.identifier(sequence),
      schema,
    );
    this.#blocks = new PerSchema(this.#name, () => new Blocks());
    this.#blockSize = allocate;
    if (this.#dictionary.supportsSequences) {
      this.#sequence = mapper.repository.group.addSequence({
        name: this.#name,
        initialValue: Math.max(initialValue, 1),
        increment,
      });
      return;
    }
    const counter = readOptions('native', COUNTER_KEYS, { InitialValue: initialValue, Allocate: allocate });
    this.#standIn = new ValueTableSeq();
    this.#standIn.configure({ ...counter, increment, primaryKeyValue: String(this.#name) }, setup);
  }

  next(context: SeqContext): SeqValue | Promise<SeqValue> {
    if (this.#standIn) return this.#standIn.next(context);
    const blocks = this.#blocks.of(sessionOf(context));
    return blocks.available > 0 ? blocks.take() : this.allocate(1, context).then(() => this.next(context));
  }

  storage(): SeqStorage {
    if (this.#standIn) return this.#standIn.storage(undefined);
    const read: SeqStorage['read'] = (session) => this.#dictionary.lastValue(session, this.#name);
    const write: SeqStorage['write'] = async (session, value, mayLower) => {
      const last = await read(session);
      if (last !== null && last >= value && !mayLower) return last;
      await this.#dictionary.setLastValue(session, this.#name, value);
      return value;
    };
    return { object: this.#sequence, description: String(this.#name), read, write };
  }

  async allocate(count: number, context: SeqContext): Promise<void> {
    if (this.#standIn) return this.#standIn.allocate(count, context);
    const blocks = this.#blocks.of(sessionOf(context));
    const lacking = count - blocks.available;
    if (lacking <= 0) return;
    // On the manager's own connection: a sequence ignores rollbacks, and the pool may have no other to spare.
    const values = await this.#dictionary.nextValues(
      sessionOf(context),
      this.#name,
      Math.max(lacking, this.#blockSize),
    );
    for (const value of values) blocks.add(value, 1);
  }
}
