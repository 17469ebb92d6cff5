import { ConstraintViolationError, type LogChannel } from '@perdure/config';
import type { Database, DdlStep, SchemaGroup, SqlSession } from '@perdure/sql';
import { planDdl } from './ddl-plan';
import { type DiffOptions, diffSchema, isEmpty } from './schema-diff';

export interface BuildSchemaOptions extends DiffOptions {
  readonly log: LogChannel;
}

/** Creates what the database lacks, all or nothing. It never drops or alters what is there. */
export async function buildSchema(database: Database, group: SchemaGroup, options: BuildSchemaOptions): Promise<void> {
  const session = database.session();
  let diff = await diffSchema(session, group, options);
  if (!isEmpty(diff)) {
    session.begin({ schemaChange: true });
    try {
      // Another process may have done the work while this one waited for the lock.
      diff = await diffSchema(session, group, options);
      for (const step of planDdl(database.dictionary, diff)) await runStep(session, step, options.log);
    } catch (error) {
      await session.rollback();
      throw error;
    }
    await session.commit();
  }
  for (const warning of diff.warnings) options.log.warn(warning);
}

async function runStep(session: SqlSession, { sql, violation }: DdlStep, log: LogChannel): Promise<void> {
  if (violation === undefined) {
    log.info(sql);
    await session.execute(sql, []);
  } else if ((await session.query(sql, [])).length > 0) {
    throw new ConstraintViolationError(`A foreign key cannot be added: ${violation}. Correct those rows first.`, {
      kind: 'foreign-key',
    });
  }
}
