import type { StoreLayout } from '@perdure/kernel';
import type { Backend } from './backend';
import type { Policies } from './policies';
import type { Publisher } from './publisher';
import type { QueryKeys } from './query-keys';
import type { Peers } from './remote/peers';
import type { Reaches } from './writes';

/** What the managers of one factory share. */
export interface Shared {
  readonly backend: Backend;
  readonly layout: StoreLayout;
  readonly policies: Policies;
  readonly reaches: Reaches;
  readonly queries: QueryKeys | undefined;
  readonly peers: Peers | undefined;
  readonly publisher: Publisher;
  /** Whether a transaction that names no isolation level reads what has been committed, statement by statement. */
  readonly readCommittedByDefault: boolean;
  /** What managers commit is going to be rolled back, so nothing that they read may be stored. */
  sandboxed: boolean;
  /** The reads under way whose results will be stored, by the ids that they are for. They never reject. */
  readonly loading: Map<string, Promise<void>>;
}
