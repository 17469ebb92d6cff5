import type { QueryType, ScalarFunction } from '@perdure/query';
import type { ColumnType } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import type { QueryTerm } from './references';

/** The columns that a value of this type takes. `like` are those of what it stands beside, if that is known. */
export function columnTypesOf(
  repository: MappingRepository,
  type: QueryType,
  like?: readonly QueryTerm[],
): readonly ColumnType[] {
  if (type.kind === 'class') return [{ type: 'int' }];
  if (type.kind === 'entity' || type.kind === 'id') return repository.of(type.type).stored.primary.keyColumns;
  if (type.kind !== 'scalar' || type.name === 'array' || type.name === 'composite')
    return like?.map((term) => term.type) ?? [{ type: 'string' }];
  // Text that a handler made for an XML column must be bound as XML.
  return [
    { type: like?.[0].type.type === 'xml' && type.value ? 'xml' : type.name === 'opaque' ? 'string' : type.name },
  ];
}

/** How many decimal places a number has, if that is known. */
function scaleOf({ type }: QueryTerm): number | undefined {
  return type.type === 'decimal' ? type.scale : type.type === 'double' ? undefined : 0;
}

/** The type of what an operation computes. A known scale is what keeps decimals exact, and alike, on every database. */
export function resultType(
  declared: ColumnType,
  operation: ScalarFunction | 'choice',
  operands: readonly QueryTerm[],
): ColumnType {
  if (declared.type !== 'decimal') return declared;
  const scales = (operation === 'round' || operation === 'nullif' ? operands.slice(0, 1) : operands).map(scaleOf);
  if (operation === 'ceiling' || operation === 'floor') return { type: 'decimal', scale: 0 };
  if (operation === '/' || operation === 'cast' || scales.length === 0 || scales.includes(undefined))
    return { type: 'decimal' };
  const known = scales as number[];
  return {
    type: 'decimal',
    scale: operation === '*' ? known[0] + known[1] : known.reduce((most, each) => Math.max(most, each), -Infinity),
  };
}
