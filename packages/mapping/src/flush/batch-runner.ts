import { ConstraintViolationError, IllegalStateError, InvalidValueError, OptimisticLockError } from '@perdure/config';
import { PendingKey } from '@perdure/kernel';
import { type Key, ROW_KEY } from '@perdure/metadata';
import type { Column, DBDictionary, InsertStatement, RowStatement, SqlSession, Table } from '@perdure/sql';
import { LRUCache } from 'lru-cache';
import { claimsOn } from '../model/mapping-repository';
import type { RowWrite } from './row-write';

/** An update has a shape for each set of changed columns. */
const MAX_SHAPES = 2000;

interface Prepared {
  readonly set: readonly Column[];
  readonly statement: InsertStatement | RowStatement;
}

/** Sends batches of like rows, and checks that they did what they should. */
export class BatchRunner {
  readonly #prepared = new LRUCache<string, Prepared>({ max: MAX_SHAPES });
  readonly #tableNumbers = new Map<Table, number>();

  constructor(private readonly dictionary: DBDictionary) {}

  /** `unrelated` says that no row of the batch refers to another. */
  async run(session: SqlSession, batch: readonly RowWrite[], unrelated = false): Promise<void> {
    const [first] = batch;
    const { set, statement } = this.#prepare(first);
    let missed: number[];
    try {
      if (first.kind === 'insert') return await insert(session, statement as InsertStatement, set, batch, unrelated);
      missed = await (statement as RowStatement).run(session, allValuesOf(batch, set), batch.some(isChecked));
    } catch (error) {
      throw explain(error, first);
    }
    if (missed.length === 0) return;
    const absent = missed.map((index) => batch[index]).filter(isChecked);
    const lost = absent.find((row) => !row.orInsert);
    if (lost) throw conflict(lost);
    if (absent.length > 0)
      await this.run(
        session,
        absent.map((row) => row.orInsert!()),
      );
  }

  #prepare(row: RowWrite): Prepared {
    const { kind, table, whereColumns, whereValues } = row;
    if (!this.#tableNumbers.has(table)) this.#tableNumbers.set(table, this.#tableNumbers.size);
    const key = `${this.#tableNumbers.get(table)}${kind}${row.shape}`;
    let prepared = this.#prepared.get(key);
    if (prepared) return prepared;
    const { dictionary } = this;
    const set = table.columns.filter(({ index }) => row.values[index] !== undefined);
    const where = whereColumns.filter((_, at) => whereValues[at] !== null);
    const whereNull = whereColumns.filter((_, at) => whereValues[at] === null);
    if (kind === 'insert') prepared = { set, statement: dictionary.insertStatement(table, set) };
    else if (kind === 'update') prepared = { set, statement: dictionary.updateStatement(table, set, where, whereNull) };
    else prepared = { set, statement: dictionary.deleteStatement(table, where, whereNull) };
    this.#prepared.set(key, prepared);
    return prepared;
  }
}

async function insert(
  session: SqlSession,
  statement: InsertStatement,
  set: readonly Column[],
  batch: readonly RowWrite[],
  unrelated: boolean,
): Promise<void> {
  if (!batch[0].generates) return statement.run(session, allValuesOf(batch, set), unrelated);
  // No keys could be reserved, and one row at a time is the only sure way to know whose key is whose.
  for (const row of batch) {
    const { column, key } = row.generates!;
    key.row[key.slot] = await statement.runReturning(session, valuesOf(row, set), column);
  }
}

const isChecked = ({ checked }: RowWrite): boolean => checked;

function allValuesOf(batch: readonly RowWrite[], set: readonly Column[]): unknown[][] {
  const rows = new Array<unknown[]>(batch.length);
  for (let index = 0; index < batch.length; index++) rows[index] = valuesOf(batch[index], set);
  return rows;
}

function valuesOf(row: RowWrite, set: readonly Column[]): unknown[] {
  if (row.kind === 'insert' && set.length === row.values.length && !row.pending) return row.values;
  const values: unknown[] = [];
  for (const { index } of set) values.push(row.values[index]);
  for (const value of row.whereValues) if (value !== null) values.push(value);
  if (!row.pending) return values;
  return values.map((value) => (value instanceof PendingKey ? (value.value ?? unorderable(row)) : value));
}

function unorderable({ owner }: RowWrite): never {
  const entity = owner.change.type.name;
  throw new IllegalStateError(
    `A new ${entity} is in a circle of required relations whose ids the database generates only as it inserts. ` +
      'Make one of the relations optional, or take the ids from a sequence.',
    { entity },
  );
}

function conflict({ owner, own }: RowWrite): OptimisticLockError {
  const { type, after } = owner.change;
  const key = after[ROW_KEY] as Key | undefined;
  const subject = `${own ? '' : 'An element of '}${type.name} ${type.identity.describe(key)}`;
  return new OptimisticLockError(
    `${subject} was ${type.versioned || !own ? 'changed or ' : ''}deleted by another transaction since it was read. Read it again and repeat the change.`,
    { entity: type.name, id: key === undefined ? undefined : type.identity.idOfKey(key) },
  );
}

/** Adds the entity and field to what the database says of tables and columns. */
export function explain(error: unknown, { table, owner, kind }: RowWrite): unknown {
  if (!(error instanceof ConstraintViolationError || error instanceof InvalidValueError) || error.entity !== undefined)
    return error;
  const entity = owner.change.type.name;
  if (error instanceof InvalidValueError)
    return new InvalidValueError(`${entity}: ${error.message}`, { entity, cause: error.cause });
  const { dictionary } = table.group;
  const named = [...table.uniques, ...table.foreignKeys].find(
    ({ name }) => dictionary.storedName(name) === error.constraint,
  );
  const columns =
    named?.columns ?? table.columns.filter(({ name }) => error.columns?.includes(dictionary.storedName(name)));
  const refersOut = !(error.kind === 'foreign-key' && kind === 'delete');
  const fields = refersOut
    ? [...new Set(columns.flatMap((column) => claimsOn(column).find(({ field }) => field)?.field?.path ?? []))]
    : [];
  const place = fields.length > 0 ? `${entity}.${fields.join(', ')}` : entity;
  const advice = refersOut ? '' : ' Remove or relink the entities that refer to it first, or add a REMOVE cascade.';
  return new ConstraintViolationError(`Could not ${kind} ${place}: ${error.message}${advice}`, {
    kind: error.kind,
    constraint: error.constraint,
    table: error.table,
    columns: error.columns && [...error.columns],
    cause: error.cause,
    entity,
    field: fields[0],
  });
}
