import { DatabaseError } from '@perdure/config';
import type { CatalogRequest, Reflection } from '../dictionary/catalog';
import { withCheckedEnums } from '../dictionary/checked-enums';
import { endOf, listAt, stripBrackets, tokenize } from '../dictionary/sql-tokens';
import type { SqlSession } from '../execution/sql-session';
import type { ForeignKeyAction } from '../model/constraints';
import { foldAscii } from '../model/db-identifier';
import {
  type ColumnInfo,
  compact,
  type Dependent,
  type ForeignKeyInfo,
  type IndexInfo,
  type KeyInfo,
  type QualifiedName,
  type TableInfo,
} from '../model/schema-model';
import { type Clause, clausesOf, MARK, parseTable, textOf } from './sqlite-table-text';
import { nearestSqliteType } from './sqlite-type-names';

const columnsOf = (table: string): string => `(SELECT json_group_array(
  json_array(name, type, "notnull", dflt_value, pk) ORDER BY cid) FROM pragma_table_xinfo(${table}) WHERE hidden <> 1)`;

/** One statement, so that it sees one state of the schema. */
const OBJECTS = `SELECT m.type, m.name, m.tbl_name, m.sql, CASE WHEN m.type = 'table' AND m.rootpage > 0 THEN json_object(
  'columns', ${columnsOf('m.name')},
  'foreignKeys', (SELECT json_group_array(json_array(id, "table", "from", "to", on_delete, on_update) ORDER BY id DESC, seq)
    FROM pragma_foreign_key_list(m.name)),
  'indexes', (SELECT json_group_array(json_array(i.name, i.origin, i."unique", json(
      (SELECT json_group_array(json_array(c.name, c."desc") ORDER BY c.seqno) FROM pragma_index_xinfo(i.name) c WHERE c.key)))
    ORDER BY i.name) FROM pragma_index_list(m.name) i)) END
FROM sqlite_master m WHERE m.name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY m.rowid`;

/** The tables in which full-text and R-tree indexes keep their data. */
const SHADOW_SUFFIX = /_(?:data|idx|content|docsize|config|segments|segdir|stat|node|parent|rowid)$/;

type ObjectRow = [type: string, name: string, owner: string, sql: string, details: string | null];
type ColumnRow = [name: string, type: string, required: number, defaultSql: string | null, keyPosition: number];
type IndexRow = [name: string, origin: string, unique: number, parts: [name: string | null, descending: number][]];

interface Details {
  columns: ColumnRow[];
  foreignKeys: [id: number, target: string, from: string, to: string | null, onDelete: string, onUpdate: string][];
  indexes: IndexRow[];
}

export async function reflectSqlite(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
  const rows = (await session.query(OBJECTS, [])) as ObjectRow[];
  const dependents = new Map<string, Dependent[]>();
  const details = new Map<string, { name: string } & Details>();
  const virtual = new Set<string>();
  for (const [kind, name, owner, sql, json] of rows) {
    const key = foldAscii(owner);
    if (kind === 'index' || kind === 'trigger')
      dependents.set(key, [...(dependents.get(key) ?? []), { kind, name, sql }]);
    else if (json !== null) details.set(key, { name, ...(JSON.parse(json) as Details) });
    else if (kind === 'table') virtual.add(name);
  }

  const tables: TableInfo[] = [];
  for (const [kind, name, , sql, json] of rows) {
    if ((kind !== 'table' && kind !== 'view') || request.includes?.({ name }, 'main') === false) continue;
    if (json !== null && virtual.has(name.replace(SHADOW_SUFFIX, ''))) continue;
    const source = { sql, dependents: dependents.get(foldAscii(name)) ?? [] };
    if (json !== null) {
      tables.push(withCheckedEnums(describeTable(name, source, details)));
      continue;
    }
    const columns = request.skipViewColumns ? [] : await viewColumns(session, name);
    const as = tokenize(sql).find(({ text, depth }) => depth === 0 && text.toUpperCase() === 'AS');
    const shape =
      kind === 'view' ? ({ kind, query: sql.slice(endOf(as!)).trim() } as const) : ({ kind: 'virtual' } as const);
    tables.push({ name, ...shape, columns, foreignKeys: [], uniques: [], indexes: [], checks: [], source });
  }
  tables.sort((a, b) => (a.name < b.name ? -1 : 1));

  const taken = new Set(rows.map(([, name]) => foldAscii(name)));
  return {
    model: { dialect: 'sqlite', tables, sequences: [], enums: [], domains: [] },
    keyOf: ({ name }) => foldAscii(name),
    homeOf: () => 'main',
    hasSchema: () => true,
    isNameTaken: (_table, name) => taken.has(foldAscii(name)),
  };
}

/** None for a view that no longer compiles, or a virtual table whose module is not loaded. */
async function viewColumns(session: SqlSession, name: string): Promise<ColumnInfo[]> {
  try {
    const [[json]] = await session.query(`SELECT ${columnsOf('?')}`, [name]);
    return (JSON.parse(json as string) as ColumnRow[]).map(describeColumn);
  } catch (error) {
    if (error instanceof DatabaseError && !session.inTransaction) return [];
    throw error;
  }
}

function describeColumn([name, typeName, required, given, keyPosition]: ColumnRow): ColumnInfo {
  const defaultSql = given === null || /^null$/i.test(given) ? undefined : stripBrackets(given);
  return compact({ name, ...nearestSqliteType(typeName), typeName, nullable: !required && !keyPosition, defaultSql });
}

function primaryKeyOf({ columns }: Details): string[] {
  return columns
    .filter((column) => column[4] > 0)
    .sort((a, b) => a[4] - b[4])
    .map(([name]) => name);
}

function describeTable(
  name: string,
  source: NonNullable<TableInfo['source']>,
  all: ReadonlyMap<string, { name: string } & Details>,
): TableInfo {
  const details = all.get(foldAscii(name))!;
  const text = parseTable(source.sql);
  const clauses = clausesOf(text);
  const of = (kind: string): Clause[] => clauses.filter((clause) => clause.kind === kind);
  const keyColumns = primaryKeyOf(details);
  // A lone key with no index of its own is the rowid.
  const rowid = keyColumns.length === 1 && !details.indexes.some(([, origin]) => origin === 'pk');
  const key = ({ name, columns, managed, deferred }: Clause): KeyInfo =>
    compact({
      name,
      columns: columns.map((column) => asDeclared(details, column)),
      deferred: deferred || undefined,
      managed: managed || undefined,
    });

  // SQLite numbers foreign keys backwards, so the rows are in the order of the clauses.
  const foreignKeys = of('FOREIGN').map((clause, i, { length }): ForeignKeyInfo => {
    const parts = details.foreignKeys.filter(([id]) => id === length - 1 - i);
    const [, targetName, , to, onDelete, onUpdate] = parts[0];
    const parent = all.get(foldAscii(targetName));
    const target: QualifiedName = { name: parent?.name ?? targetName };
    const implied = parent ? primaryKeyOf(parent) : [];
    return {
      ...key(clause),
      target,
      targetColumns: to === null ? implied : parts.map((part) => asDeclared(parent, part[3]!)),
      deleteAction: onDelete.replace(' ', '_') as ForeignKeyAction,
      updateAction: onUpdate.replace(' ', '_') as ForeignKeyAction,
    };
  });

  return compact({
    name,
    kind: 'table',
    columns: details.columns.map((row, i) => {
      const argument = (kind: string): string | undefined =>
        text.columns[i].clauses.find((clause) => clause.kind === kind)?.argument;
      return compact({
        ...describeColumn(row),
        identity: rowid && row[4] > 0 ? 'by-default' : undefined,
        generatedSql: argument('GENERATED'),
        collation: argument('COLLATE'),
      });
    }),
    primaryKey: of('PRIMARY').map(key)[0],
    foreignKeys,
    uniques: of('UNIQUE').map(key),
    indexes: details.indexes
      .filter(([, origin]) => origin === 'c')
      .map((row) => describeIndex(row, source.dependents.find((d) => d.kind === 'index' && d.name === row[0])!.sql)),
    checks: of('CHECK').map(({ name, argument, managed }) =>
      compact({ name, sql: stripBrackets(argument), managed: managed || undefined }),
    ),
    source,
  });
}

/** A key may spell a column in another letter case. */
function asDeclared(table: Details | undefined, column: string): string {
  return table?.columns.find(([name]) => foldAscii(name) === foldAscii(column))?.[0] ?? column;
}

function describeIndex([name, , unique, parts]: IndexRow, sql: string): IndexInfo {
  const tokens = tokenize(sql);
  const open = tokens.findIndex(({ text }) => text === '(');
  const { items, close } = listAt(tokens, open);
  const bare = items.map((item) => (/^(?:ASC|DESC)$/i.test(item.at(-1)!.text) ? item.slice(0, -1) : item));
  const where = textOf(sql, tokens.slice(close + 2));
  return compact({
    name,
    parts: parts.map(([column, descending], i) =>
      compact({
        column: column ?? undefined,
        expression: column === null ? stripBrackets(textOf(sql, bare[i])) : undefined,
        descending: descending === 1 || undefined,
      }),
    ),
    unique: unique === 1,
    where: where ? stripBrackets(where) : undefined,
    definition: where || bare.some((item) => item.length > 1) ? textOf(sql, tokens.slice(open)) : undefined,
    managed: sql.slice(0, tokens[open].start).includes(MARK) || undefined,
  });
}
