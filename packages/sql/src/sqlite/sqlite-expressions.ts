import { joinSql, param, type Sql, sql, type SqlPart } from '../building/sql';
import type { Column, ColumnType } from '../model/column';
import type { Converter } from '../values/codec';
import { fitsDouble, SMALLEST_MILLISECONDS, sqliteEncoder } from './sqlite-values';

/**
 * Text that sorts as the decimal does: sign, number of whole digits, digits. For a negative value the last two are
 * inverted. It is plain SQL because the sqlite3 driver cannot define functions.
 */
export function decimalSortKey(operand: SqlPart, positional = false): Sql {
  const plain = positional ? operand : sql`iif((${operand}) LIKE '%e%', printf('%.40f', ${operand}), ${operand})`;
  const magnitude = sql`ltrim(${plain}, '-+0')`;
  const wholeLength = sql`instr(${magnitude} || '.', '.')`;
  const digits = sql`rtrim(replace(${magnitude}, '.', ''), '0')`;
  const inverted = [...'jihgfedcba'].reduce(
    (text, letter, i) => sql`replace(${text}, '${String(i)}', '${letter}')`,
    digits,
  );
  const negative = sql`'0' || (999999 - ${wholeLength}) || ${inverted} || 'z'`;
  return sql`iif((${operand}) GLOB '-*[1-9]*', ${negative}, (1000000 + ${wholeLength}) || ${digits})`;
}

export function comparable(operand: Sql, type: ColumnType): Sql {
  if (type.array) return operand;
  if (type.type === 'decimal' && !fitsDouble(type)) return decimalSortKey(operand);
  // These may be bound as text, which only a column's affinity would convert. A column stays bare, for its index.
  const bound = operand.parts.length === 1 && typeof operand.parts[0] !== 'string';
  return bound && (type.type === 'bigint' || type.type === 'decimal') ? sql`CAST(${operand} AS NUMERIC)` : operand;
}

/** Whether `=` finds every spelling of a value. Key columns always use it, to keep their index. */
export function matchesByEquality(column: Column): boolean {
  if (column.type === 'json' || column.array) return false;
  if (column.type === 'timestamp' || column.type === 'date') return column.verbatim === true;
  return (
    column.table.primaryKey.includes(column) ||
    !['decimal', 'time', 'uuid', 'boolean'].includes(column.type) ||
    isKeyPart(column)
  );
}

function isKeyPart(column: Column): boolean {
  return column.table.foreignKeys.some((key) => key.columns.includes(column));
}

/** True when the column holds what was read as `value`, however another program spelled it. */
export function matches(column: Column, stored: string, value: SqlPart): Sql {
  if (matchesByEquality(column)) return sql`${stored} = ${value}`;
  if (column.type === 'json' || column.array) return sql`(${stored} = ${value} OR ${sameJson(stored, value)})`;
  if (column.table.primaryKey.includes(column) || isKeyPart(column)) {
    const spellings = TIME_FORMATS.map((format) => sql`strftime('${format}', ${value})`);
    return sql`${stored} IN (${value}, ${joinSql(spellings, ', ')})`;
  }
  return sql`(${stored} = ${value} OR ${sameValue(column, stored, value)})`;
}

const TIME_FORMATS = ['%Y-%m-%d %H:%M:%f', '%Y-%m-%dT%H:%M:%fZ'];

function sameValue(column: Column, stored: string, value: SqlPart): Sql {
  switch (column.type) {
    case 'decimal':
      return sql`iif(typeof(${stored}) = 'real', printf('%.15g', ${stored}) = printf('%.15g', ${value}), ${decimalSortKey(stored)} = ${decimalSortKey(value)})`;
    case 'uuid':
      return sql`lower(${stored}) = ${value}`;
    case 'time':
      return sql`julianday(${stored}) = julianday(${value})`;
    case 'boolean':
      return sql`lower(${stored}) IN (iif(${value}, 't', 'f'), iif(${value}, 'true', 'false'), iif(${value}, 'y', 'n'), iif(${value}, 'yes', 'no'))`;
    default: {
      const millis =
        `iif(${stored} + 0 = 0, 0, iif(abs(${stored}) >= ${SMALLEST_MILLISECONDS}, ${stored}, ` +
        `round(unixepoch(${stored}, 'auto', 'subsec') * 1000)))`;
      // SQLite rounds microseconds, where reading them dropped them.
      const slack = `(${stored} GLOB '*:[0-9][0-9].[0-9][0-9][0-9][5-9]*')`;
      return sql`${millis} - round(unixepoch(${value}, 'subsec') * 1000) BETWEEN 0 AND ${slack}`;
    }
  }
}

export function sameJson(a: SqlPart, b: SqlPart): Sql {
  const nodes = (json: SqlPart): Sql =>
    sql`SELECT fullkey, atom, replace(type, 'real', 'integer') FROM json_tree(${json})`;
  return sql`(NOT EXISTS (${nodes(a)} EXCEPT ${nodes(b)}) AND NOT EXISTS (${nodes(b)} EXCEPT ${nodes(a)}))`;
}

export function inList(
  operands: readonly SqlPart[],
  types: readonly ColumnType[],
  values: (args: readonly unknown[]) => readonly unknown[],
): Sql {
  const single = operands.length === 1;
  const encoders = types.map(sqliteEncoder);
  const item = single
    ? (value: unknown): string => jsonItem(encoders[0], value)
    : (tuple: unknown): string =>
        `[${encoders.map((encode, i) => jsonItem(encode, (tuple as unknown[])[i])).join(',')}]`;
  const list = param((args) => `[${values(args).map(item).join(',')}]`);
  const left: SqlPart[] = [];
  const right: SqlPart[] = [];
  types.forEach((type, i) => {
    // The plus sign lets the column's affinity apply to the value.
    const value = single ? '+value' : `value ->> ${i}`;
    // With a scale, a decimal has one spelling.
    const byKey = type.type === 'decimal' && !type.array && !fitsDouble(type) && type.scale === undefined;
    left.push(byKey ? decimalSortKey(operands[i]) : operands[i]);
    right.push(byKey ? decimalSortKey(value) : type.type === 'binary' && !type.array ? `unhex(${value})` : value);
  });
  return sql`${single ? left[0] : sql`(${joinSql(left, ', ')})`} IN (SELECT ${joinSql(right, ', ')} FROM json_each(${list}))`;
}

function jsonItem(encode: Converter, canonical: unknown): string {
  const value = encode(canonical);
  if (typeof value === 'string') return JSON.stringify(value);
  if (Buffer.isBuffer(value)) return `"${value.toString('hex')}"`;
  return value === Infinity ? '9e999' : value === -Infinity ? '-9e999' : String(value);
}
