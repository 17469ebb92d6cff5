import { EntityExistsError, IllegalArgumentError } from '@perdure/config';
import { type EntityChange, groupBy, type RelatedKeys, type UpsertRequest } from '@perdure/kernel';
import type { FieldMetaData, Key } from '@perdure/metadata';
import { type Column, type Conflict, param, type Sql, type SqlSession } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { keyReader } from '../model/join';
import { claimsOn, type MappingRepository } from '../model/mapping-repository';
import { WriteTarget } from '../query/write-target';
import { openEntity } from '../select/entity-source';
import { asFunction, ReadScope } from '../select/read-scope';
import { statementOf } from '../select/statements';
import { NumberVersionStrategy } from '../strategies/version-strategies';
import { explain } from './batch-runner';
import { prepareRows } from './flusher';
import type { RowWrite } from './row-write';

/** A row to insert, with the values by which it may be there already. */
interface Candidate {
  readonly row: RowWrite;
  readonly tuple: readonly unknown[];
  readonly token: string;
}

/** One statement for each batch of like rows, and then one that reads their keys. */
export async function upsert(
  repository: MappingRepository,
  session: SqlSession,
  { type, on, changes }: UpsertRequest,
  related: RelatedKeys,
): Promise<Key[]> {
  const mapping = repository.of(type);
  const target = [...new Set(on.flatMap((field) => columnsOf(mapping, field)))];
  const candidates = candidatesOf(mapping, target, rowsOf(repository, mapping, changes, related));
  const guard = guardOf(repository, mapping, session);
  // Transactions that write the same rows in the same order cannot deadlock on them.
  const sorted = candidates.toSorted((a, b) => (a.token < b.token ? -1 : 1)).map(({ row }) => row);
  const shapeOf = (row: RowWrite): string => `${row.shape} ${row.owner.change.changed.map(({ slot }) => slot).join()}`;
  for (const rows of groupBy(sorted, shapeOf).values()) {
    const [first] = rows;
    const columns = mapping.table.columns.filter(({ index }) => first.values[index] !== undefined);
    const set = updatedColumns(mapping, first.owner.change).filter(
      (each) => columns.includes(each) && !target.includes(each),
    );
    const conflict: Conflict = { target, set, raise: mapping.version?.next ? mapping.versionColumns : [], guard };
    const values = rows.map((row) => columns.map(({ index }) => row.values[index]));
    const insert = repository.group.dictionary.insertStatement(mapping.table, columns);
    if (!insert.upsert) refuse(mapping, "the DBDictionary's insert statement has no upsert");
    try {
      await insert.upsert(session, values, conflict);
    } catch (error) {
      throw explain(error, first);
    }
  }
  return keysOf(repository, session, mapping, target, candidates);
}

function rowsOf(
  repository: MappingRepository,
  mapping: ClassMapping,
  changes: readonly EntityChange[],
  related: RelatedKeys,
): RowWrite[] {
  const { tables, version, lineage } = mapping;
  if (version?.next && !(version instanceof NumberVersionStrategy)) refuse(mapping, 'its version is not a number');
  if (tables.length > 1 || lineage.some(({ strategy }) => strategy.write)) refuse(mapping, 'it lies in several tables');
  const { rows, afterwards } = prepareRows(repository, changes, related).flush;
  if (rows.length !== changes.length || afterwards.length > 0) refuse(mapping, 'it takes more than one row to store');
  return rows;
}

function candidatesOf(mapping: ClassMapping, target: readonly Column[], rows: readonly RowWrite[]): Candidate[] {
  const positions = new Map<string, number>();
  return rows.map((row, position) => {
    const tuple = target.map(({ index }) => row.values[index]);
    const absent = target.find((_, at) => tuple[at] === undefined || tuple[at] === null);
    if (absent) refuse(mapping, `the row at index ${position} has no ${String(absent)} to be known by`);
    const token = tokenOf(tuple);
    if (positions.has(token))
      refuse(mapping, `the rows at index ${positions.get(token)} and ${position} stand for the same one`);
    positions.set(token, position);
    return { row, tuple, token };
  });
}

/** Tested on the very row that is in the way, which no subquery would see if it was committed a moment ago. */
function guardOf(repository: MappingRepository, mapping: ClassMapping, session: SqlSession): Sql {
  const existing = new WriteTarget(repository, mapping.table.sql);
  openEntity(existing, mapping, 'inner', { ownFamilyOnly: true });
  const { filters } = repository;
  const { condition } = existing;
  return filters?.expand(condition, ({ bind }) => param(() => filters.valueFor(session, bind([])))) ?? condition;
}

async function keysOf(
  repository: MappingRepository,
  session: SqlSession,
  mapping: ClassMapping,
  target: readonly Column[],
  candidates: readonly Candidate[],
): Promise<Key[]> {
  const select = repository.select();
  const source = openEntity(select, mapping, 'from', { ownFamilyOnly: true });
  const scope = new ReadScope(select, source.column);
  const keyOf = asFunction(keyReader(scope, mapping.type, source.keyColumns));
  const reads = target.map((column) => scope.read(column));
  const listed = (tuples: readonly unknown[]): readonly unknown[] => (target.length === 1 ? tuples.flat() : tuples);
  const statement = statementOf(select.where(select.dictionary.inList(target.map(source.column), target, listed)));
  const find = (wanted: readonly Candidate[]): Promise<unknown[][]> =>
    session.query(
      statement.text,
      statement.bind(
        wanted.map(({ tuple }) => tuple),
        session,
      ),
    );

  const tokenIn = (raw: unknown[]): string => tokenOf(reads.map(({ at, decode }) => decode(raw[at])));
  const found = new Map((await find(candidates)).map((raw) => [tokenIn(raw), raw]));
  const keys: Key[] = [];
  for (const [position, candidate] of candidates.entries()) {
    // The database may hold a value in another spelling, as with a case-insensitive column.
    const raw = found.get(candidate.token) ?? (await find([candidate]))[0] ?? hidden(mapping, position);
    keys.push(keyOf(raw, []) as Key);
  }
  return keys;
}

function columnsOf(mapping: ClassMapping, field: FieldMetaData): readonly Column[] {
  return mapping.strategyOf(field).value?.columns ?? refuse(mapping, `${field.fullName} has no columns`);
}

function updatedColumns(mapping: ClassMapping, { changed }: EntityChange): Column[] {
  const isWritten = (field: FieldMetaData, column: Column): boolean =>
    !claimsOn(column).some((claim) => claim.field === field && claim.readOnly?.update) &&
    !mapping.primary.keyColumns.includes(column);
  return [...new Set(changed.flatMap((field) => columnsOf(mapping, field).filter((each) => isWritten(field, each))))];
}

const tokenOf = (tuple: readonly unknown[]): string =>
  JSON.stringify(tuple, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));

function hidden({ type: { name } }: ClassMapping, position: number): never {
  throw new EntityExistsError(
    `The ${name} at index ${position} meets or makes a row that this entity manager does not see: one of another class or tenant, or one that is soft-deleted or filtered out.`,
    { entity: name },
  );
}

function refuse({ type: { name } }: ClassMapping, reason: string): never {
  throw new IllegalArgumentError(`upsert cannot write this ${name}, as ${reason}.`, { entity: name });
}
