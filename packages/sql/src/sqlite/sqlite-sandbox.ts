import type { Connection } from '../execution/connection';
import { constraintError } from '../execution/driver-errors';
import { NO_PARAMS, type SandboxRules } from '../execution/engine';

/** SQLite checks deferred keys only at COMMIT, so their tables are searched instead. */
const COUNT_ORPHANS =
  'SELECT count(*) FROM sqlite_master t, pragma_foreign_key_check(t.name) ' +
  "WHERE t.type = 'table' AND t.sql LIKE '%DEFERRED%' AND (SELECT foreign_keys FROM pragma_foreign_keys)";

export async function sqliteSandboxRules(connection: Connection): Promise<SandboxRules> {
  const countOrphans = async (): Promise<number> =>
    Number((await connection.run(COUNT_ORPHANS, NO_PARAMS, true)).rows[0][0]);
  const before = await countOrphans();
  return {
    enter: () => Promise.resolve(),
    async leave(_holder, wrote) {
      if (wrote && (await countOrphans()) > before) throw constraintError({ kind: 'foreign-key' }, undefined);
    },
  };
}
