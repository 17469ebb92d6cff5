import type { EntityChange, QueryRun, RelatedKeys } from '@perdure/kernel';
import {
  builtInType,
  type ClassMetaData,
  type FieldMetaData,
  type Key,
  locateError,
  ROW_KEY,
  ROW_TYPE,
  type StateRow,
} from '@perdure/metadata';
import type { Checked, CheckedBulk, CheckedQuery } from '@perdure/query';
import type { MappingRepository } from '../model/mapping-repository';
import { unsupported } from './references';
import { type ResultSelect, selectResults } from './result-select';
import { SelectCompiler } from './select-compiler';

export const EXCLUSIVE = { exclusive: true };

/**
 * For a bulk statement that no single one can do: the selects, one for each family, that lock the affected entities
 * and compute their new values. They are then written as a flush would write them, tables, versions and all.
 */
export function affectedSelects(
  repository: MappingRepository,
  query: CheckedBulk,
  { plans }: QueryRun,
): ResultSelect[] {
  const { target, type, assignments, where } = query;
  for (const { field } of assignments) {
    if (field.value.needsLoadedTarget)
      unsupported(
        `${field.fullName} joins on columns outside its target's id, so a bulk update cannot assign it.`,
        field,
      );
  }
  const version = assignments.find(({ field }) => field.version)?.field;
  if (version)
    unsupported(
      `This update spans several tables or statements, so it raises ${version.fullName} itself. Leave the assignment out.`,
      version,
    );
  const entity: Checked = {
    op: 'variable',
    variable: target,
    side: 'element',
    type: { kind: 'entity', type },
    args: [],
  };
  const items = [entity, ...assignments.map(({ field, value }) => storable(repository, field, value))];
  const select = {
    kind: 'select',
    variables: [target],
    items,
    distinct: false,
    where,
    groupBy: undefined,
    having: undefined,
    orderBy: [],
  } as const;
  const reading: CheckedQuery = { ...query, kind: 'query', select, result: 0, fetches: new Map() };
  return repository.of(type).branches.map((mapping) => {
    const compiler = new SelectCompiler(repository, query.navigation, {
      variable: target,
      mapping,
      options: { ownFamilyOnly: true },
    });
    return selectResults(
      repository,
      reading,
      { plans, lock: EXCLUSIVE, limited: false, skips: false, streamed: false },
      compiler,
    );
  });
}

/** An expression whose result is the field's state: a key for a relation, and a decimal at its column's scale. */
function storable(repository: MappingRepository, field: FieldMetaData, value: Checked): Checked {
  if (value.type.kind === 'entity') return { op: 'id', args: [value], type: { kind: 'id', type: value.type.type } };
  const [column] = repository.of(field.entity).strategyOf(field).value?.columns ?? [];
  if (column?.type !== 'decimal' || column.scale === undefined || value.op === 'argument') return value;
  const decimal = { kind: 'scalar', name: 'decimal' } as const;
  const exact: Checked =
    value.type.kind === 'scalar' && value.type.name === 'decimal'
      ? value
      : { op: 'function', name: 'cast', args: [value], type: decimal };
  const places: Checked = { op: 'constant', state: column.scale, type: { kind: 'scalar', name: 'long' }, args: [] };
  return { op: 'function', name: 'round', args: [exact, places], type: decimal };
}

/** Here an entity is its own row. */
export const ROW_KEYS: RelatedKeys = {
  keyPart: (row, index) =>
    ((row as StateRow)[ROW_TYPE] as ClassMetaData).identity.partsOfKey((row as StateRow)[ROW_KEY] as Key)[index],
  rowOf: (row) => row as StateRow,
};

export function changeOf(
  repository: MappingRepository,
  { kind, assignments }: CheckedBulk,
  result: unknown,
): EntityChange {
  const [before, ...values] = (assignments.length > 0 ? result : [result]) as [StateRow, ...unknown[]];
  const type = before[ROW_TYPE] as ClassMetaData;
  const after = before.slice();
  assignments.forEach(({ field }, index) => (after[field.slot] = stateFor(repository, field, values[index])));
  return { kind, type, entity: before, before, after, changed: assignments.map(({ field }) => field) };
}

function stateFor(repository: MappingRepository, field: FieldMetaData, computed: unknown): unknown {
  const { storage } = field.value.type;
  if (computed === null || field.relation || !storage || storage === 'timestamp' || storage === 'binary')
    return computed;
  const type = builtInType(storage, repository.of(field.entity).strategyOf(field).value?.columns[0]);
  try {
    return type.toState(type.coerce(computed));
  } catch (error) {
    throw locateError(error, field.entity.name, field.path);
  }
}
