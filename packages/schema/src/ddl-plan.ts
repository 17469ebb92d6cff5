import type { DBDictionary, DdlStep } from '@perdure/sql';
import type { SchemaDiff } from './schema-diff';

/** The steps that close a diff, each after what it depends on. */
export function planDdl({ ddl }: DBDictionary, diff: SchemaDiff): DdlStep[] {
  return [
    ...diff.schemas.flatMap((schema) => ddl.createSchema(schema)),
    ...diff.sequences.flatMap((sequence) => ddl.createSequence(sequence)),
    ...diff.tables.flatMap((additions) => ddl.applyTable(additions)),
    ...diff.tables.flatMap((additions) => ddl.linkTable(additions)),
  ];
}
