import type { CatalogRequest, Reflection } from '../dictionary/reflection';
import { reflectSqlite } from './sqlite-reflection';
import type { Catalog, CatalogReader, ReflectedTable } from '../dictionary/catalog';
import type { DBDictionary } from '../dictionary/db-dictionary';
import { expressionKey } from '../dictionary/sql-tokens';
import type { SqlSession } from '../execution/sql-session';
import type { Check } from '../model/constraints';
import { DBIdentifier, foldAscii } from '../model/db-identifier';
import type { SchemaGroup } from '../model/schema-group';
import type { Table } from '../model/table';
import { TableSource } from './sqlite-table-source';

/** One statement, so that it sees one state of the schema. */
const OBJECTS = `SELECT m.type, m.name, m.tbl_name, m.sql,
CASE WHEN m.type = 'table' AND m.rootpage > 0 AND lower(m.name) IN (SELECT value FROM json_each(?)) THEN json_object(
  'columns', (SELECT json_group_array(json_array(name, type, "notnull", dflt_value, pk, hidden) ORDER BY cid)
    FROM pragma_table_xinfo(m.name)),
  'foreignKeys', (SELECT json_group_array(json_array(id, "table", "from", coalesce("to",
      (SELECT p.name FROM pragma_table_info(k."table") p WHERE p.pk = k.seq + 1))) ORDER BY id, seq)
    FROM pragma_foreign_key_list(m.name) k),
  'indexes', (SELECT json_group_array(json_array(i."unique", i.partial, json(
      (SELECT json_group_array(json_array(c.name, c."desc") ORDER BY c.seqno) FROM pragma_index_xinfo(i.name) c WHERE c.key))))
    FROM pragma_index_list(m.name) i)) END
FROM sqlite_master m ORDER BY m.rowid`;

type ObjectRow = [type: string, name: string, owner: string, sql: string | null, details: string | null];

interface Details {
  columns: [
    name: string,
    type: string,
    required: number,
    defaultSql: string | null,
    keyPosition: number,
    hidden: number,
  ][];
  foreignKeys: [id: number, target: string, column: string, targetColumn: string | null][];
  indexes: [unique: number, partial: number, columns: [name: string | null, descending: number][]][];
}

const VIEW: ReflectedTable = { view: true, columns: [], primaryKey: [], foreignKeys: [], indexes: [], checks: [] };

export class SqliteCatalogReader implements CatalogReader {
  constructor(private readonly dictionary: DBDictionary) {}

  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
    return reflectSqlite(session, request);
  }

  async read(session: SqlSession, group: SchemaGroup): Promise<Catalog> {
    const { dictionary } = this;
    const wanted = JSON.stringify(group.tables.map((table) => dictionary.nameKey(table.name)));
    const rows = (await session.query(OBJECTS, [wanted])) as ObjectRow[];
    const dependents = new Map<string, string[]>();
    for (const [type, , owner, sql] of rows) {
      if (sql === null || (type !== 'index' && type !== 'trigger')) continue;
      dependents.set(foldAscii(owner), [...(dependents.get(foldAscii(owner)) ?? []), sql]);
    }
    const tables = new Map<Table, ReflectedTable>();
    for (const [type, name, , sql, details] of rows) {
      const table = type === 'table' || type === 'view' ? findTable(group, name) : undefined;
      if (!table) continue;
      const source = { table: sql!, dependents: dependents.get(foldAscii(name)) ?? [] };
      tables.set(table, details === null ? VIEW : reflect(group, JSON.parse(details) as Details, source));
    }
    const names = new Set(rows.map(([, name]) => foldAscii(name)));
    return {
      tables,
      missingSequences: group.sequences,
      missingSchemas: [],
      isNameTaken: (table, name) => names.has(dictionary.nameKey(name.inSchema(table.name.schema))),
    };
  }

  findChecks(_session: SqlSession, checks: readonly Check[], catalog: Catalog): Promise<Check[]> {
    const exists = ({ table, sql }: Check): boolean =>
      (catalog.tables.get(table)?.checks ?? []).some((other) => expressionKey(other.sql) === expressionKey(sql));
    return Promise.resolve(checks.filter(exists));
  }
}

function findTable(group: SchemaGroup, name: string): Table | undefined {
  return name === '' ? undefined : group.findTable(DBIdentifier.exact(name));
}

function reflect(group: SchemaGroup, details: Details, source: NonNullable<ReflectedTable['source']>): ReflectedTable {
  const keyIds = new Set(details.foreignKeys.map(([id]) => id));
  return {
    view: false,
    source,
    columns: details.columns.map(([name, typeName, required, defaultSql, , hidden]) => ({
      name,
      typeName,
      nullable: !required,
      defaultSql,
      computed: hidden > 0,
    })),
    primaryKey: details.columns
      .filter((column) => column[4] > 0)
      .sort((a, b) => a[4] - b[4])
      .map(([name]) => name),
    foreignKeys: [...keyIds].map((keyId) => {
      const parts = details.foreignKeys.filter(([id]) => id === keyId);
      return {
        columns: parts.map((part) => part[2]),
        target: findTable(group, parts[0][1]),
        targetColumns: parts.flatMap((part) => part[3] ?? []),
      };
    }),
    indexes: details.indexes.map(([unique, partial, columns]) => ({
      columns: columns.map(([name]) => name),
      descending: columns.map(([, descending]) => descending === 1),
      unique: unique === 1,
      partial: partial === 1,
    })),
    checks: new TableSource(source.table).checks(),
  };
}
