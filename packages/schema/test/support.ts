import { type ActionOptions, runSchemaAction, type SchemaSource } from '@perdure/schema';
import { type ColumnOptions, DBIdentifier, type ForeignKeyAction, SchemaGroup } from '@perdure/sql';
import type { Fixture } from '../../sql/test/support';

export { type Fixture, onEachTarget } from '../../sql/test/support';

export interface ColumnSpec extends ColumnOptions {
  readonly unique?: boolean;
  readonly index?: boolean;
  readonly check?: string;
  /** The table whose key it refers to. */
  readonly to?: string;
  readonly onDelete?: ForeignKeyAction;
}

export const ID = { type: 'long', identity: true } as const;

/** Tables whose first column is the key. */
export function modelOf(t: Fixture, tables: Record<string, Record<string, ColumnSpec>>): SchemaGroup {
  const group = new SchemaGroup(t.db.dictionary);
  for (const [name, columns] of Object.entries(tables)) t.model(name, columns, group);
  for (const table of group.tables) {
    for (const column of table.columns) {
      const { unique, index, check, to, onDelete } = tables[table.name.name][column.name.name];
      const target = to === undefined ? undefined : group.findTable(DBIdentifier.exact(to));
      if (unique) table.addUnique({ columns: [column] });
      if (index) table.addIndex({ columns: [column] });
      if (check) table.addCheck({ sql: `${column.sql} ${check}` });
      if (target)
        table.addForeignKey({ columns: [column], target, targetColumns: target.primaryKey, deleteAction: onDelete });
    }
  }
  return group;
}

/** What a refresh would do. */
export async function pending(t: Fixture, source: SchemaSource, options?: ActionOptions): Promise<string[]> {
  const { changes } = await runSchemaAction(t.db, 'refresh', source, { ...options, dryRun: true });
  return changes.map(({ description }) => description);
}

/** Other tests have schemas in the same database. */
export function ownSchema(t: Fixture): { schemas: string } {
  return { schemas: t.postgres ? t.schema : 'main' };
}
