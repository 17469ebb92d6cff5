import { EntityNotFoundError } from '@perdure/config';
import type { NativeExecution } from '@perdure/kernel';
import { type Key, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { ClassItem } from '@perdure/query';
import type { ResultColumn, SqlSession } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import type { EntityFinder } from '../select/entity-finder';
import type { Reader } from '../select/read-scope';
import { NativeEntityReader } from './native-entity-reader';
import { ResultColumns } from './result-columns';

/** Turns a driver's rows into the items of a native query's results. */
export class NativeRows {
  readonly #readers: readonly Reader[];

  constructor(
    repository: MappingRepository,
    private readonly finder: EntityFinder,
    private readonly execution: NativeExecution,
    described: readonly ResultColumn[],
  ) {
    const { result } = execution.request;
    const columns = new ResultColumns(repository.group.dictionary, described);
    this.#readers = result
      ? [
          ...result.entities.map((item) => new NativeEntityReader(repository.of(item.type), item, columns).build()),
          ...result.classes.map((item) => instanceReader(item, columns)),
          ...result.columns.map((item) => columns.named(item)),
        ]
      : [columns.rowObject()];
  }

  async read(session: SqlSession, raws: readonly unknown[][]): Promise<unknown[][]> {
    const readers = this.#readers;
    const deferred = readers.map((): StateRow[] => []);
    const rows = raws.map((raw) => readers.map((read, item) => read(raw, deferred[item])));
    for (const [item, stubs] of deferred.entries()) if (stubs.length > 0) await this.#fill(session, item, stubs);
    return rows;
  }

  async #fill(session: SqlSession, item: number, stubs: readonly StateRow[]): Promise<void> {
    const { request, plans } = this.execution;
    const { type } = request.result!.entities[item];
    const keys = [...new Set(stubs.map((stub) => stub[ROW_KEY] as Key))];
    const found = new Map((await this.finder.find(session, type, keys, plans[item])).map((row) => [row[ROW_KEY], row]));
    for (const stub of stubs) {
      const row = found.get(stub[ROW_KEY]);
      if (!row) {
        throw new EntityNotFoundError(
          `The native query gave the id ${type.identity.describe(stub[ROW_KEY] as Key)}, but there is no such ${type.name} to read the rest of.`,
          { entity: type.name },
        );
      }
      // Copies, as the kernel edits each row that it is given.
      stub.splice(0, stub.length, ...row.map(copyNested));
    }
  }
}

function instanceReader({ target, columns: named }: ClassItem, columns: ResultColumns): Reader {
  const readers = named?.map((column) => columns.named(column)) ?? columns.all.map((_, at) => columns.natural(at));
  return (raw) =>
    Reflect.construct(
      target,
      readers.map((read) => read(raw)),
    ) as unknown;
}

/** Keeps the marks that a container's entries may carry. */
function copyNested(state: unknown): unknown {
  return Array.isArray(state) ? Object.assign([], state, state.map(copyNested)) : state;
}
