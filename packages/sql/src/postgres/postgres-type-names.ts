import type { ColumnType, SqlType } from '../model/column';
import type { NearestType } from '../model/schema-model';
import { POSTGRES_TYPES } from './postgres-values';

/** Each type under the name that the catalog gives it, then its other names. */
const TYPES: readonly (readonly [SqlType, ...string[]])[] = [
  ['string', 'character varying', 'varchar'],
  ['string', 'character', 'char', 'bpchar'],
  ['text', 'text'],
  ['uuid', 'uuid'],
  ['int', 'smallint', 'int2', 'smallserial', 'serial2'],
  ['int', 'integer', 'int', 'int4', 'serial', 'serial4'],
  ['long', 'bigint', 'int8', 'bigserial', 'serial8'],
  ['double', 'real', 'float4'],
  ['double', 'double precision', 'float8', 'float'],
  ['decimal', 'numeric', 'decimal'],
  ['timestamp', 'timestamp with time zone', 'timestamptz'],
  ['timestamp', 'timestamp without time zone', 'timestamp'],
  ['date', 'date'],
  ['time', 'time without time zone', 'time'],
  ['boolean', 'boolean', 'bool'],
  ['binary', 'bytea'],
  ['json', 'jsonb'],
  ['json', 'json'],
  ['xml', 'xml'],
];

const BY_NAME = new Map(TYPES.flatMap(([type, ...names]) => names.map((name) => [name, { type, name: names[0] }])));

function parse(typeName: string): { name: string; type: SqlType | undefined; limits: number[]; array: boolean } {
  const scalar = /^(.*?)(?:(?<![\s\]])\s*(?:\[\d*\]|\sarray)(?:\s*\[\d*\])*)?$/is.exec(typeName.trim())![1];
  const limits = /\(([-\d\s,]+)\)/.exec(scalar);
  const bare = (limits ? scalar.replace(limits[0], ' ') : scalar).trim().replace(/\s+/g, ' ').toLowerCase();
  const numbers = limits?.[1].split(',').map(Number) ?? [];
  const known = BY_NAME.get(bare === 'float' && numbers.pop()! <= 24 ? 'real' : bare);
  if (known?.name === 'character' && bare !== 'bpchar') numbers[0] ??= 1;
  if (known?.type === 'decimal' && numbers.length === 1) numbers.push(0);
  return { name: known?.name ?? bare, type: known?.type, limits: numbers, array: scalar !== typeName.trim() };
}

export function nearestPostgresType(typeName: string): NearestType {
  const { type, limits, array } = parse(typeName);
  return {
    ...(type ? { type } : { type: 'string', opaque: true }),
    ...(array && { array }),
    ...(type === 'string' && limits.length > 0 && { length: limits[0] }),
    ...(type === 'decimal' && limits.length > 0 && { precision: limits[0], scale: limits[1] }),
  };
}

/** Equal for the spellings of one type. The catalog leaves out a schema that is on the search path. */
export function postgresTypeKey(typeName: string): string {
  const { name, limits, array } = parse(typeName);
  return `${name.replaceAll('"', '').replace(/^.*\./, '')}(${limits.join()})${array ? '[]' : ''}`;
}

export function postgresTypeName({ type, array, length, precision, scale }: ColumnType): string {
  let name = POSTGRES_TYPES[type];
  if (type === 'string' && length !== undefined) name += `(${length})`;
  if (type === 'decimal' && precision !== undefined) name += `(${precision}, ${scale ?? 0})`;
  return array ? `${name}[]` : name;
}
