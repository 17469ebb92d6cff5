import type { TestDatabase } from '../support/databases';

/** A table's indexes without its primary key, as `a,b` or `unique a,b`, sorted. */
export async function indexesOf(db: TestDatabase, table: string): Promise<string[]> {
  const sql = db.postgres
    ? `SELECT indisunique, (SELECT string_agg(attname::text, ',' ORDER BY position)
         FROM unnest(indkey) WITH ORDINALITY key(number, position)
         JOIN pg_attribute ON attrelid = indrelid AND attnum = number)
       FROM pg_index WHERE indrelid = '"${table}"'::regclass AND NOT indisprimary`
    : `SELECT "unique", (SELECT group_concat(name) FROM pragma_index_info(list.name))
       FROM pragma_index_list('${table}') list WHERE origin <> 'pk'`;
  return (await db.rows(sql)).map(([unique, columns]) => (unique ? `unique ${columns}` : columns)).sort();
}

const ACTIONS: Record<string, string> = {
  a: 'NO ACTION',
  r: 'RESTRICT',
  c: 'CASCADE',
  n: 'SET NULL',
  d: 'SET DEFAULT',
};

/** A table's foreign keys by their first column, as `column > target` and any delete action, sorted. */
export async function foreignKeysOf(db: TestDatabase, table: string): Promise<string[]> {
  const sql = db.postgres
    ? `SELECT attname::text, relname::text, confdeltype::text FROM pg_constraint
       JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1] JOIN pg_class ON pg_class.oid = confrelid
       WHERE conrelid = '"${table}"'::regclass AND contype = 'f'`
    : `SELECT "from", "table", on_delete FROM pragma_foreign_key_list('${table}') WHERE seq = 0`;
  const keys = (await db.rows(sql)).map(
    ([column, target, action]) => `${column} > ${target} ${ACTIONS[action] ?? action}`,
  );
  return keys.map((key) => key.replace(' NO ACTION', '')).sort();
}
