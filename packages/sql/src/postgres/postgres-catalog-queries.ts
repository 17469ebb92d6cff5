/** Each query covers every chosen relation at once, and gives a row as one JSON object. */
const asJson = (query: string): string => `SELECT to_json(q) FROM (${query}) q`;

const OF_EXTENSION = (catalog: string, oid: string): string =>
  `EXISTS (SELECT FROM pg_depend x WHERE x.classid = '${catalog}'::regclass AND x.objid = ${oid} AND x.deptype = 'e')`;

const qualified = (relation: string): string => `(SELECT json_strip_nulls(json_build_object(
    'schema', CASE WHEN NOT pg_table_is_visible(r.oid) THEN s.nspname END, 'name', r.relname))
  FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace WHERE r.oid = ${relation})`;

export interface SchemaRow {
  name: string;
  current: boolean;
  relations: [oid: string, name: string, kind: string, visible: boolean][];
  constraints: string[];
}

export const SCHEMAS = asJson(`SELECT n.nspname AS name, n.nspname = current_schema() AS current,
  ARRAY(SELECT json_build_array(c.oid, c.relname, c.relkind, pg_table_is_visible(c.oid))
    FROM pg_class c WHERE c.relnamespace = n.oid ORDER BY c.relname) AS relations,
  ARRAY(SELECT conname FROM pg_constraint WHERE connamespace = n.oid) AS constraints
FROM pg_namespace n WHERE n.nspname = ANY(current_schemas(false)) OR n.nspname = ANY($1::text[])
  OR $1::text[] IS NULL AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema' AND has_schema_privilege(n.oid, 'USAGE')
ORDER BY n.nspname`);

interface Name {
  schema?: string;
  name: string;
}

export interface RelationRow {
  oid: string;
  extension: boolean;
  comment: string | null;
  query: string | null;
  partition: boolean;
  parents: Name[];
  start: string | null;
  increment: number | null;
  owned: boolean;
}

export const RELATIONS =
  asJson(`SELECT c.oid, ${OF_EXTENSION('pg_class', 'c.oid')} AS extension, d.description AS comment,
  CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid, true) END AS query, c.relispartition AS partition,
  ARRAY(SELECT ${qualified('h.inhparent')} FROM pg_inherits h WHERE h.inhrelid = c.oid ORDER BY h.inhseqno) AS parents,
  q.seqstart::text AS start, q.seqincrement AS increment,
  c.relkind = 'S' AND EXISTS (SELECT FROM pg_depend o WHERE o.classid = c.tableoid AND o.objid = c.oid AND o.deptype IN ('a', 'i')) AS owned
FROM pg_class c LEFT JOIN pg_sequence q ON q.seqrelid = c.oid
LEFT JOIN pg_description d ON d.objoid = c.oid AND d.classoid = 'pg_class'::regclass AND d.objsubid = 0
WHERE c.oid = ANY($1::oid[])`);

export interface ColumnRow {
  owner: string;
  number: number;
  name: string;
  type: string;
  typeName: string;
  required: boolean;
  expression: string | null;
  identity: string;
  generated: boolean;
  inherited: boolean;
  collation: string | null;
  comment: string | null;
  sequence: { name: Name; owned: boolean } | null;
}

export const COLUMNS = asJson(`SELECT a.attrelid AS owner, a.attnum AS number, a.attname AS name, a.atttypid AS type,
  format_type(a.atttypid, a.atttypmod) AS "typeName", a.attnotnull AS required, pg_get_expr(f.adbin, f.adrelid) AS expression,
  a.attidentity AS identity, a.attgenerated <> '' AS generated, a.attinhcount > 0 AS inherited, d.description AS comment,
  CASE WHEN a.attcollation <> t.typcollation THEN a.attcollation::regcollation::text END AS collation,
  CASE WHEN pg_get_expr(f.adbin, f.adrelid) ~ $$^nextval[(]'([^']|'')*'::regclass[)]$$ THEN (
    SELECT json_build_object('name', ${qualified('p.refobjid')}, 'owned', EXISTS (SELECT FROM pg_depend o
      WHERE o.classid = p.refclassid AND o.objid = p.refobjid AND o.refobjid = a.attrelid AND o.refobjsubid = a.attnum))
    FROM pg_depend p WHERE p.classid = 'pg_attrdef'::regclass AND p.objid = f.oid AND p.refobjid <> a.attrelid LIMIT 1) END AS sequence
FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
LEFT JOIN pg_attrdef f ON f.adrelid = a.attrelid AND f.adnum = a.attnum
LEFT JOIN pg_description d ON d.objoid = a.attrelid AND d.classoid = 'pg_class'::regclass AND d.objsubid = a.attnum
WHERE a.attrelid = ANY($1::oid[]) AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attrelid, a.attnum`);

export interface ConstraintRow {
  owner: string;
  name: string;
  kind: 'p' | 'u' | 'f' | 'c';
  columns: number[] | null;
  deferred: boolean;
  target: Name | null;
  targetColumns: string[] | null;
  onDelete: string;
  onUpdate: string;
  expression: string | null;
  comment: string | null;
}

/** A key to a partitioned table has a hidden copy for each partition. */
export const CONSTRAINTS =
  asJson(`SELECT o.conrelid AS owner, o.conname AS name, o.contype AS kind, o.conkey AS columns,
  o.condeferred AS deferred, ${qualified('o.confrelid')} AS target,
  (SELECT array_agg(a.attname ORDER BY array_position(o.confkey, a.attnum)) FROM pg_attribute a
    WHERE a.attrelid = o.confrelid AND a.attnum = ANY(o.confkey)) AS "targetColumns",
  o.confdeltype AS "onDelete", o.confupdtype AS "onUpdate", pg_get_expr(o.conbin, o.conrelid) AS expression,
  CASE WHEN o.coninhcount = 0 THEN d.description END AS comment
FROM pg_constraint o LEFT JOIN pg_constraint parent ON parent.oid = o.conparentid
LEFT JOIN pg_description d ON d.objoid = o.oid AND d.classoid = 'pg_constraint'::regclass
WHERE o.conrelid = ANY($1::oid[]) AND o.contype IN ('p', 'u', 'f', 'c') AND parent.conrelid IS DISTINCT FROM o.conrelid
ORDER BY o.conname`);

export interface IndexRow {
  owner: string;
  name: string;
  unique: boolean;
  valid: boolean;
  method: string;
  columns: number[];
  options: number[];
  expressions: string[] | null;
  condition: string | null;
  statement: string | null;
  comment: string | null;
}

export const INDEXES =
  asJson(`SELECT i.indrelid AS owner, c.relname AS name, i.indisunique AS unique, i.indisvalid AS valid,
  m.amname AS method, (i.indkey::int2[])[0:i.indnkeyatts - 1] AS columns, i.indoption::int2[] AS options,
  CASE WHEN i.indexprs IS NOT NULL THEN ARRAY(SELECT pg_get_indexdef(i.indexrelid, n, false)
    FROM generate_series(1, i.indnkeyatts) n) END AS expressions,
  pg_get_expr(i.indpred, i.indrelid) AS condition, pg_get_indexdef(i.indexrelid) AS statement, d.description AS comment
FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
LEFT JOIN pg_description d ON d.objoid = c.oid AND d.classoid = 'pg_class'::regclass
WHERE i.indrelid = ANY($1::oid[]) AND NOT EXISTS (SELECT FROM pg_constraint o
  WHERE o.conrelid = i.indrelid AND o.conindid = i.indexrelid AND o.contype IN ('p', 'u'))
ORDER BY c.relname`);

export interface TypeRow {
  oid: string;
  arrayOid: string;
  home: string;
  name: string;
  visible: boolean;
  labels: string[] | null;
  base: string;
  baseName: string;
  required: boolean;
  defaultSql: string | null;
  checks: { name: string; sql: string }[];
}

export const TYPES = asJson(`SELECT t.oid, t.typarray AS "arrayOid", n.nspname AS home, t.typname AS name,
  pg_type_is_visible(t.oid) AS visible,
  CASE WHEN t.typtype = 'e' THEN ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END AS labels,
  t.typbasetype AS base, format_type(t.typbasetype, t.typtypmod) AS "baseName", t.typnotnull AS required,
  pg_get_expr(t.typdefaultbin, 0) AS "defaultSql",
  ARRAY(SELECT json_build_object('name', conname, 'sql', pg_get_expr(conbin, 0)) FROM pg_constraint
    WHERE contypid = t.oid AND contype = 'c' ORDER BY conname) AS checks
FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype IN ('e', 'd') ORDER BY t.oid`);
