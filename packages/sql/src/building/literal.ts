import type { DBDictionary } from '../dictionary/db-dictionary';
import type { ColumnType } from '../model/column';

/** A constant of the mapping as SQL text, for where a parameter cannot stand or would hide it from the planner. */
export function literalSql(dictionary: DBDictionary, type: ColumnType, value: unknown): string {
  if (value === null) return 'NULL';
  if (type.type === 'boolean' && !type.array) return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'bigint' || (typeof value === 'number' && type.type !== 'timestamp' && type.type !== 'json')) {
    return String(value);
  }
  return dictionary.textLiteral(String(dictionary.encoder(type)(value)));
}
