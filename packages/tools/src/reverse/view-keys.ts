import { messageOf } from '@perdure/config';
import {
  type ColumnInfo,
  type Database,
  DBIdentifier,
  displayName,
  type SchemaModel,
  type TableInfo,
} from '@perdure/sql';
import { wordsOf } from '../code/names';
import type { Progress } from '../progress';
import { isView, type ReverseNote } from './context';

const SAMPLE_SIZE = 10_000;
const SAMPLE_TIMEOUT = 10_000;

export const canIdentify = ({ name, array, type }: ColumnInfo): boolean =>
  name !== '' && !array && type !== 'json' && type !== 'xml';

export interface ExaminedViews {
  /** With the types that the rows show, where the catalog gave none. */
  readonly model: SchemaModel;
  readonly keys: Map<TableInfo, readonly string[]>;
  readonly notes: ReverseNote[];
}

/** A view declares no key, and a wrong one would make distinct rows into one entity, so its rows are asked. */
export async function examineViews(
  database: Database,
  model: SchemaModel,
  progress?: Progress,
): Promise<ExaminedViews> {
  const keys = new Map<TableInfo, readonly string[]>();
  const notes: ReverseNote[] = [];
  const views = model.tables.filter((table) => isView(table) && table.columns.length > 0);
  const typed = new Map<TableInfo, TableInfo>();
  for (const [done, view] of views.entries()) {
    progress?.({ task: 'Reading views', done, total: views.length });
    try {
      const rows = await sample(database, view);
      const columns = view.columns.map((column, i) => withSeenType(column, rows, i));
      typed.set(view, { ...view, columns });
      keys.set(typed.get(view)!, keyIn(columns, rows));
    } catch (error) {
      notes.push({ object: displayName(view), message: `Its rows could not be read: ${messageOf(error)}` });
    }
  }
  return { model: { ...model, tables: model.tables.map((table) => typed.get(table) ?? table) }, keys, notes };
}

function sample(database: Database, view: TableInfo): Promise<unknown[][]> {
  const { dictionary } = database;
  const name = DBIdentifier.exact(view.name).inSchema(view.schema ? DBIdentifier.exact(view.schema) : undefined);
  const text = `SELECT * FROM ${dictionary.quote(name)} LIMIT ${SAMPLE_SIZE}`;
  return database.session().query(text, [], undefined, { timeout: SAMPLE_TIMEOUT });
}

/** SQLite gives no type for a computed column of a view. A sum that is whole today may not be tomorrow. */
function withSeenType(column: ColumnInfo, rows: readonly unknown[][], at: number): ColumnInfo {
  if (!column.opaque || column.typeName) return column;
  const values = rows.map((row) => row[at]).filter((value) => value !== null);
  if (values.length > 0 && values.every((value) => typeof value === 'number'))
    return { ...column, type: 'double', opaque: false };
  return values.some(Buffer.isBuffer) ? { ...column, type: 'binary', opaque: false } : column;
}

/** A leading id column that proves unique; or else every column that is never null, which needs no guess. */
function keyIn(columns: readonly ColumnInfo[], rows: readonly unknown[][]): string[] {
  const distinct = (positions: readonly number[]): number =>
    new Set(rows.map((row) => JSON.stringify(positions.map((at) => spelled(row[at]))))).size;
  const all = [...columns.keys()];
  const usable = all.filter((at) => canIdentify(columns[at]) && rows.every((row) => row[at] !== null));
  const ids = usable.filter((at) => {
    const words = wordsOf(columns[at].name);
    return words.at(-1) === 'id' && (words.length === 1 || (at === 0 && rows.length > 1));
  });
  const id = ids.find((at) => distinct([at]) === rows.length);
  if (id !== undefined) return [columns[id].name];
  return rows.length > 0 && distinct(usable) === distinct(all) ? usable.map((at) => columns[at].name) : [];
}

const spelled = (value: unknown): unknown => (typeof value === 'bigint' ? String(value) : value);
