import type { Connection } from '../execution/connection';
import { NO_PARAMS, type SandboxRules } from '../execution/engine';
import { preludeOf } from './local-settings';

/** The rollback makes the constraints deferred again. */
const CHECK_DEFERRED =
  'SAVEPOINT perdure_check; SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO perdure_check; RELEASE perdure_check';

export async function postgresSandboxRules(connection: Connection): Promise<SandboxRules> {
  const run = async (text: string): Promise<unknown[][]> => (await connection.run(text, NO_PARAMS, true)).rows;
  const [[usualPath]] = await run('SHOW search_path');
  return {
    async enter({ schema }) {
      if (schema !== undefined) await run(preludeOf([], schema)!);
    },
    async leave({ schema }, wrote) {
      if (wrote) await run(CHECK_DEFERRED);
      if (schema !== undefined) await run(preludeOf([['search_path', usualPath as string]], undefined)!);
    },
  };
}
