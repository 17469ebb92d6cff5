import { type EntityChange, groupBy, type RelatedKeys } from '@perdure/kernel';
import { ROW_KEY } from '@perdure/metadata';
import type { Column, SqlSession, Table } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { BatchRunner } from './batch-runner';
import { EntityWrite, type FlushRows } from './entity-write';
import { needsReadBack, ReadBack } from './read-back';
import { RowWrite } from './row-write';
import { schedule } from './schedule';
import { type TableRules, tableRules } from './table-order';

/** Turns the changes of one flush into ordered, batched statements. */
export class Flusher {
  readonly #runner: BatchRunner;
  readonly #readBack = new ReadBack();
  /** See `specimensOf` in the kernel. */
  protected readonly specimens: unknown;
  #rules: Map<Table, TableRules> | undefined;

  constructor(private readonly repository: MappingRepository) {
    this.#runner = new BatchRunner(repository.group.dictionary);
    this.specimens = specimenWrite(repository);
  }

  async flush(session: SqlSession, changes: readonly EntityChange[], related: RelatedKeys): Promise<void> {
    const { repository } = this;
    const rules = (this.#rules ??= tableRules(repository.group.tables, repository.references));
    const unkeyed = changes.filter(isUnkeyed);
    if (unkeyed.length > 0) await this.#reserveKeys(session, unkeyed, rules);

    const { writes, flush } = prepareRows(repository, changes, related);
    for (const batch of schedule(flush.rows, rules)) {
      const [{ table }] = batch;
      // Without a relation, nothing can refer to an id that was only just drawn.
      const unrelated = table.primaryKey.some(isIdentity) && !rules.get(table)!.circular && batch.every(hasDrawnKey);
      await this.#runner.run(session, inLockOrder(batch), unrelated);
    }
    for (const work of flush.afterwards) await work(session);
    const stale = writes.filter(needsReadBack);
    if (stale.length > 0) await this.#readBack.run(session, stale);
  }

  /** With their ids known beforehand, rows go in one statement and nothing rests on the order of `RETURNING`. */
  async #reserveKeys(
    session: SqlSession,
    changes: readonly EntityChange[],
    rules: Map<Table, TableRules>,
  ): Promise<void> {
    const { repository } = this;
    for (const [column, group] of groupBy(changes, this.#keyColumnOf)) {
      if (
        !column.identity ||
        (group.length === 1 && !(rules.get(column.table)!.circular && refersToNew(group[0], changes)))
      )
        continue;
      const keys = await repository.group.dictionary.reserveKeys(session, column, group.length);
      if (keys) giveKeys(group, keys);
    }
  }

  readonly #keyColumnOf = ({ type }: EntityChange): Column => this.repository.of(type).tables[0].keyColumns[0];
}

const isIdentity = ({ identity }: Column): boolean => identity;
const isUnkeyed = ({ after }: EntityChange): boolean => after[ROW_KEY] === undefined;
const hasDrawnKey = ({ owner }: RowWrite): boolean => isUnkeyed(owner.change);

function giveKeys(changes: readonly EntityChange[], keys: readonly unknown[]): void {
  const { slot } = changes[0].type.identity.single!;
  for (let index = 0; index < changes.length; index++) changes[index].after[slot] = keys[index];
}

export function prepareRows(
  repository: MappingRepository,
  changes: readonly EntityChange[],
  related: RelatedKeys,
): { writes: EntityWrite[]; flush: FlushRows } {
  let byEntity: Map<object, EntityWrite> | undefined;
  const flush: FlushRows = {
    related,
    rows: [],
    later: [],
    afterwards: [],
    writeOf: (entity) => (byEntity ??= new Map(writes.map((write) => [write.change.entity, write]))).get(entity),
  };
  const writes = new Array<EntityWrite>(changes.length);
  for (let at = 0; at < writes.length; at++)
    writes[at] = new EntityWrite(changes[at], repository.of(changes[at].type), flush);
  for (const write of writes) write.prepare();
  for (const step of flush.later) step();
  for (const write of writes) write.finish();
  return { writes, flush };
}

/** Only then can a single new row be part of a circle, and need its id before it is inserted. */
function refersToNew({ type, after }: EntityChange, unkeyed: readonly EntityChange[]): boolean {
  return unkeyed.length > 1 || type.slots.some((field) => field.reference && after[field.slot] === unkeyed[0].entity);
}

/** Transactions that update the same rows in the same order cannot deadlock on them. */
function inLockOrder(batch: RowWrite[]): RowWrite[] {
  if (batch.length === 1 || batch[0].kind !== 'update' || typeof keyOf(batch[0]) === 'object') return batch;
  return batch.sort(byKey);
}

const keyOf = (row: RowWrite): number => row.whereValues[0] as number;
const byKey = (a: RowWrite, b: RowWrite): number => (keyOf(a) < keyOf(b) ? -1 : keyOf(a) > keyOf(b) ? 1 : 0);

function specimenWrite({ mappings }: MappingRepository): RowWrite | undefined {
  const mapping = mappings.find(({ layout }) => layout !== 'none');
  const flush = { related: { keyPart: () => null } } as unknown as FlushRows;
  return (
    mapping &&
    new RowWrite('insert', mapping.table, new EntityWrite({ type: mapping.type } as EntityChange, mapping, flush))
  );
}
