import type { KeySchema } from '@perdure/config';
import type { SeqContext } from '@perdure/kernel';
import type { MappingRepository } from '../model/mapping-repository';
import type { SequenceSetup } from './sequence-context';
import { COUNTER_KEYS, TABLE_KEYS, TableSeq } from './table-seq';

/** `value-table`: the counter in the row that `PrimaryKeyValue` names. */
export class ValueTableSeq extends TableSeq {
  static override readonly keys: KeySchema = { ...TABLE_KEYS, PrimaryKeyValue: { type: 'string', default: 'DEFAULT' } };

  override configure(options: { primaryKeyValue: string; increment?: number }, setup: SequenceSetup): void {
    this.step = BigInt(options.increment ?? 1);
    super.configure(options, setup);
  }

  protected override keyFor(): string {
    return (this.options as { primaryKeyValue?: string }).primaryKeyValue!;
  }
}

/** `class-table`: a counter for each hierarchy, in the row named after its root's table or, with `UseAliases`, entity. */
export class ClassTableSeq extends TableSeq {
  static override readonly keys: KeySchema = { ...TABLE_KEYS, UseAliases: { type: 'boolean', default: false } };
  #repository!: MappingRepository;

  override configure(options: object, setup: SequenceSetup): void {
    this.#repository = setup.mapper.repository;
    super.configure(options, setup);
  }

  protected override keyFor(context: Pick<SeqContext, 'type'> | undefined): string {
    if (!context?.type) return 'DEFAULT';
    const root = this.#repository.of(context.type.root);
    return (this.options as { useAliases?: boolean }).useAliases || root.layout === 'none'
      ? root.type.name
      : root.table.name.name;
  }
}

/** `time`: values start no lower than the current time in milliseconds. A counter keeps processes from colliding. */
export class TimeSeq extends ValueTableSeq {
  static override readonly keys: KeySchema = {
    ...COUNTER_KEYS,
    Increment: { type: 'int', min: 1, default: 1 },
    PrimaryKeyValue: { type: 'string', default: 'time' },
  };

  protected override floor(): bigint {
    return BigInt(Math.max(Date.now(), this.options.initialValue)) - this.step;
  }
}
