import type { CatalogRequest, Reflection } from '../dictionary/reflection';
import { reflectPostgres } from './postgres-reflection';
import type { Catalog, CatalogReader, ReflectedTable } from '../dictionary/catalog';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { SqlSession } from '../execution/sql-session';
import type { Check } from '../model/constraints';
import type { DBIdentifier } from '../model/db-identifier';
import type { SchemaGroup } from '../model/schema-group';
import type { Table } from '../model/table';
import { arrayLiteral } from './postgres-arrays';

const columnNames = (table: string, numbers: string): string =>
  `ARRAY(SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY k(num, n)
    LEFT JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = k.num ORDER BY k.n)`;

/** Names resolve through the search path, as they will in every other statement. */
const RELATIONS = `SELECT c.oid::text, json_build_object(
  'view', c.relkind NOT IN ('r', 'p'),
  'columns', ARRAY(SELECT json_build_object('name', a.attname, 'typeName', format_type(a.atttypid, a.atttypmod),
      'nullable', NOT a.attnotnull, 'defaultSql', pg_get_expr(d.adbin, d.adrelid), 'computed', a.attgenerated <> '')
    FROM pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
    WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum),
  'primaryKey', coalesce((SELECT ${columnNames('c.oid', 'o.conkey')} FROM pg_constraint o
    WHERE o.conrelid = c.oid AND o.contype = 'p'), '{}'),
  'foreignKeys', ARRAY(SELECT json_build_object('columns', ${columnNames('c.oid', 'o.conkey')},
      'target', o.confrelid::text, 'targetColumns', ${columnNames('o.confrelid', 'o.confkey')})
    FROM pg_constraint o WHERE o.conrelid = c.oid AND o.contype = 'f'),
  'indexes', ARRAY(SELECT json_build_object('columns', ${columnNames('c.oid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')},
      'descending', ARRAY(SELECT flags & 1 = 1 FROM unnest(i.indoption::int2[]) flags),
      'unique', i.indisunique, 'partial', i.indpred IS NOT NULL)
    FROM pg_index i WHERE i.indrelid = c.oid AND i.indisvalid),
  'checks', ARRAY(SELECT json_build_object('name', o.conname, 'sql', pg_get_expr(o.conbin, o.conrelid))
    FROM pg_constraint o WHERE o.conrelid = c.oid AND o.contype = 'c')),
  (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace)
FROM unnest($1::text[]) WITH ORDINALITY wanted(name, n) LEFT JOIN pg_class c ON c.oid = to_regclass(wanted.name)
ORDER BY wanted.n`;

const NAMES = `SELECT s.nspname, s.nspname = current_schema(), to_json(ARRAY(
  SELECT relname FROM pg_class WHERE relnamespace = s.oid UNION SELECT conname FROM pg_constraint WHERE connamespace = s.oid))
FROM pg_namespace s WHERE s.nspname = ANY($1::text[]) OR s.nspname = current_schema()`;

type RawTable = Omit<ReflectedTable, 'foreignKeys'> & {
  foreignKeys: { columns: string[]; target: string; targetColumns: string[] }[];
};

interface PlanNode {
  'Subplan Name'?: string;
  Output?: string[];
  Plans?: PlanNode[];
}

export class PostgresCatalogReader implements CatalogReader {
  constructor(private readonly dictionary: DBDictionary) {}

  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
    return reflectPostgres(session, request);
  }

  async read(session: SqlSession, group: SchemaGroup): Promise<Catalog> {
    const { dictionary } = this;
    const wanted = [...group.tables, ...group.sequences].map(({ name }) => name);
    const relations = (await session.query(RELATIONS, [
      arrayLiteral(wanted.map((name) => dictionary.quote(name))),
    ])) as (string | null)[][];
    const byOid = new Map(group.tables.map((table, i) => [relations[i][0], table]));
    const tables = new Map<Table, ReflectedTable>();
    const homes = new Map<Table, string>();
    group.tables.forEach((table, i) => {
      const [oid, json, home] = relations[i];
      if (oid === null) return;
      const raw = JSON.parse(json!) as RawTable;
      tables.set(table, {
        ...raw,
        foreignKeys: raw.foreignKeys.map((key) => ({ ...key, target: byOid.get(key.target) })),
      });
      homes.set(table, home!);
    });

    const schemas = new Map<string, DBIdentifier>();
    for (const { schema } of wanted) if (schema) schemas.set(dictionary.storedName(schema), schema);
    const rows = (await session.query(NAMES, [
      arrayLiteral([...new Set([...schemas.keys(), ...homes.values()])]),
    ])) as string[][];
    const names = new Map(rows.map(([schema, , json]) => [schema, new Set(JSON.parse(json) as string[])]));
    const current = rows.find((row) => row[1] === 't')?.[0] ?? '';
    return {
      tables,
      missingSequences: group.sequences.filter((_, i) => relations[group.tables.length + i][0] === null),
      missingSchemas: [...schemas].filter(([name]) => !names.has(name)).map(([, schema]) => schema),
      isNameTaken(table, name) {
        const home = homes.get(table) ?? (table.name.schema ? dictionary.storedName(table.name.schema) : current);
        return names.get(home)?.has(dictionary.storedName(name)) ?? false;
      },
    };
  }

  /** The server respells checks, so it is asked to respell ours and its own alike: EXPLAIN does that without DDL. */
  async findChecks(session: SqlSession, checks: readonly Check[], catalog: Catalog): Promise<Check[]> {
    const groups = [...new Set(checks.map((check) => check.table))].map((table) => ({
      table,
      wanted: checks.filter((check) => check.table === table),
      existing: catalog.tables.get(table)?.checks ?? [],
    }));
    if (groups.length === 0) return [];
    const selects = groups.map(({ table, wanted, existing }, i) => {
      const expressions = [...wanted, ...existing].map(({ sql }, j) => `(${sql}) AS e${j}`);
      return `checks${i} AS MATERIALIZED (SELECT ${expressions.join(', ')} FROM ONLY ${table.sql})`;
    });
    const uses = groups.map((_, i) => `SELECT FROM checks${i}`).join(' UNION ALL ');
    const [[json]] = await session.query(`EXPLAIN (VERBOSE, FORMAT JSON) WITH ${selects.join(', ')} ${uses}`, []);
    const outputs = new Map<string | undefined, string[] | undefined>();
    const nodes = [(JSON.parse(json as string) as [{ Plan: PlanNode }])[0].Plan];
    for (const node of nodes) {
      outputs.set(node['Subplan Name'], node.Output);
      nodes.push(...(node.Plans ?? []));
    }
    return groups.flatMap(({ wanted }, i) => {
      const spelled = outputs.get(`CTE checks${i}`) ?? [];
      return wanted.filter((_, j) => spelled.includes(spelled[j], wanted.length));
    });
  }
}
