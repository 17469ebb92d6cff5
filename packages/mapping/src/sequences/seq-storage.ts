import type { Seq } from '@perdure/kernel';
import type { ClassMetaData } from '@perdure/metadata';
import type { Sequence, SqlSession, Table } from '@perdure/sql';

/** Where a generator keeps the last value that it reserved, for tools that look after it. */
export interface SeqStorage {
  readonly object: Table | Sequence;
  readonly description: string;
  /** Null until the first value is reserved. */
  read(session: SqlSession): Promise<bigint | null>;
  /** Gives the value that it holds afterwards, which is the old one where that is higher and may not be lowered. */
  write(session: SqlSession, value: bigint, mayLower: boolean): Promise<bigint>;
}

export interface StoredSeq extends Seq {
  /** `type` is the class whose values are meant, for a generator that counts each separately. */
  storage(type: ClassMetaData | undefined): SeqStorage;
}

export function storageOf(sequence: Seq | undefined, type: ClassMetaData | undefined): SeqStorage | undefined {
  const { storage } = (sequence ?? {}) as Partial<StoredSeq>;
  return typeof storage === 'function' ? storage.call(sequence, type) : undefined;
}
