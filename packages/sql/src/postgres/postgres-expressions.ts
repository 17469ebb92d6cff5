import { joinSql, param, type Sql, sql, type SqlPart } from '../building/sql';
import { kindOf } from '../dictionary/terms';
import type { ColumnType } from '../model/column';
import { arrayElement } from './postgres-arrays';
import { POSTGRES_TYPES, postgresEncoder } from './postgres-values';

/** `json` and `xml` have no equality. */
export function comparable(operand: Sql, type: ColumnType): Sql {
  if (type.type !== 'json' && type.type !== 'xml') return operand;
  return sql`CAST(${operand} AS ${type.type === 'json' ? 'jsonb' : 'text'}${type.array ? '[]' : ''})`;
}

/** With `wide`, a list of exact numbers may hold some that the column's real type cannot. */
export function inList(
  operands: readonly SqlPart[],
  types: readonly ColumnType[],
  values: (args: readonly unknown[]) => readonly unknown[],
  wide = false,
): Sql {
  const single = operands.length === 1;
  const lists = types.map((type, i) => {
    const encode = postgresEncoder(type);
    const element = (item: unknown): string => arrayElement(encode(single ? item : (item as unknown[])[i]));
    return param((args) => `{${values(args).map(element).join(',')}}`);
  });
  const arrayType = ({ type }: ColumnType): string => `${type === 'xml' ? 'text' : POSTGRES_TYPES[type]}[]`;
  const left = types.map((type, i) =>
    type.array ? sql`CAST(${operands[i]} AS ${arrayType(type)})` : comparable(sql`${operands[i]}`, type),
  );
  const kind = kindOf(types[0]);
  if (single && wide && (kind === 'integer' || kind === 'decimal')) {
    return sql`${left[0]} = ANY(CAST(${lists[0]} AS ${kind === 'integer' ? 'bigint' : 'numeric'}[]))`;
  }
  if (single && !types[0].array) return sql`${left[0]} = ANY(${lists[0]})`;

  // Each `= ANY` can use an index, and gives its parameter the column's real type before `unnest` needs one.
  const tests = types.flatMap((type, i) => (type.array ? [] : [sql`${left[i]} = ANY(${lists[i]})`]));
  const arrays = types.map((type, i) => (type.array ? sql`CAST(${lists[i]} AS text[])` : lists[i]));
  const right = types.map((type, i) => (type.array ? `CAST(c${i} AS ${arrayType(type)})` : `c${i}`)).join(', ');
  const names = types.map((_, i) => `c${i}`).join(', ');
  tests.push(
    sql`(${joinSql(left, ', ')}) IN (SELECT ${right} FROM unnest(${joinSql(arrays, ', ')}) AS list(${names}))`,
  );
  return sql`(${joinSql(tests, ' AND ')})`;
}
