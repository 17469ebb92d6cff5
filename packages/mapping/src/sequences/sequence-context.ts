import type { SeqContext } from '@perdure/kernel';
import type { Database, SqlSession } from '@perdure/sql';
import type { Mapper } from '../resolve/mapper';

/** What a `Seq` plugin is configured with. Tables that it adds through the mapper are built with the schema. */
export interface SequenceSetup {
  readonly database: Database;
  readonly mapper: Mapper;
}

/** The session, and so the transaction, of the manager that wants a value. */
export function sessionOf({ store }: SeqContext): SqlSession {
  return store.handle as SqlSession;
}
