import type { Column } from '../model/column';
import type { Check, ForeignKey, Index, Unique } from '../model/constraints';
import type { DBDictionary } from './db-dictionary';
import { wordsOf } from './sql-tokens';

export function columnList(columns: readonly Column[]): string {
  return columns.map((column) => column.sql).join(', ');
}

export function stringLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A user's `definition` replaces the type, and may bring its own default. */
export function columnClause(column: Column, type: string, nullable: boolean, defaultSql = column.defaultSql): string {
  const { definition } = column;
  let clause = `${column.sql} ${definition ?? type}`;
  if (defaultSql !== undefined && !(definition && wordsOf(definition).has('default')))
    clause += ` DEFAULT ${defaultSql}`;
  return nullable && !column.table.primaryKey.includes(column) ? clause : `${clause} NOT NULL`;
}

const DEFERRED = ' DEFERRABLE INITIALLY DEFERRED';

export function foreignKeyClause(dictionary: DBDictionary, key: ForeignKey): string {
  let clause =
    `CONSTRAINT ${dictionary.quote(key.name)} FOREIGN KEY (${columnList(key.columns)}) ` +
    `REFERENCES ${key.target.sql} (${columnList(key.targetColumns)})`;
  if (key.deleteAction !== 'NO_ACTION') clause += ` ON DELETE ${key.deleteAction.replace('_', ' ')}`;
  if (key.updateAction !== 'NO_ACTION') clause += ` ON UPDATE ${key.updateAction.replace('_', ' ')}`;
  return key.deferred ? clause + DEFERRED : clause;
}

export function uniqueClause(dictionary: DBDictionary, unique: Unique): string {
  const clause = `CONSTRAINT ${dictionary.quote(unique.name)} UNIQUE (${columnList(unique.columns)})`;
  return unique.deferred && dictionary.supportsDeferredUnique ? clause + DEFERRED : clause;
}

export function checkClause(dictionary: DBDictionary, check: Check): string {
  return `CONSTRAINT ${dictionary.quote(check.name)} CHECK (${check.sql})`;
}

export function createIndex(name: string, index: Index): string {
  const columns = index.columns.map((column, i) => (index.descending[i] ? `${column.sql} DESC` : column.sql));
  return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${name} ON ${index.table.sql} (${columns.join(', ')})`;
}
