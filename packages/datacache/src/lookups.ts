// How each kind of read is answered from entries, and which entries its result gives.
import {
  type ClassMetaData,
  deepCopy,
  type FieldMetaData,
  type Key,
  ROW_KEY,
  ROW_TYPE,
  type StateRow,
} from '@perdure/metadata';
import type { CacheCounts, QueryRun } from '@perdure/kernel';
import type { CheckedQuery } from '@perdure/query';
import type { Address, Region } from './backend';
import { encode } from './codec';
import {
  elementsOf,
  type FrozenField,
  type FrozenRow,
  isWhole,
  thawField,
  thawRow,
  type TypedKey,
  typedKey,
} from './frozen-state';
import { fieldId, type Harvest } from './harvest';
import { entityId } from './invalidation';
import type { Policies } from './policies';
import type { QueryAddress, QueryKeys } from './query-keys';

/** One read. It is answered wholly from the cache or wholly from the database, so that it shows a single moment. */
export interface Lookup<T> {
  readonly addresses: readonly Address[];
  readonly counts: CacheCounts;
  /** It has a timeout or a signal, which waiting for another manager's read would not heed. */
  readonly cancellable?: boolean;
  /** The entities that the entries name. */
  entitiesIn?(values: readonly unknown[]): readonly TypedKey[];
  /** `rows` are those of `entitiesIn`. `undefined` is a miss. */
  answer(values: readonly unknown[], rows: readonly StateRow[]): T | undefined;
  collect(result: T, harvest: Harvest): void;
}

export class RowLookup implements Lookup<StateRow[]> {
  readonly addresses: readonly Address[];
  readonly counts: CacheCounts;

  constructor(
    private readonly policies: Policies,
    region: Region,
    private readonly type: ClassMetaData,
    private readonly keys: readonly Key[],
  ) {
    this.addresses = keys.map((key) => ({ id: entityId(type.root, key), region }));
    this.counts = policies.counts[type.index];
  }

  answer(values: readonly unknown[]): StateRow[] | undefined {
    const rows: StateRow[] = [];
    for (let at = 0; at < values.length; at++) {
      const row = thawRow(values[at] as FrozenRow, this.policies.repository.entities);
      if (row[ROW_KEY] !== this.keys[at] || !(row[ROW_TYPE] as ClassMetaData).isA(this.type)) return undefined;
      rows.push(row);
    }
    return rows;
  }

  collect(rows: StateRow[], harvest: Harvest): void {
    rows.forEach(harvest.row);
  }
}

export function fieldLookup(
  { counts, repository }: Policies,
  region: Region,
  field: FieldMetaData,
  owners: readonly StateRow[],
): Lookup<Map<Key, unknown>> {
  const keys = owners.map((owner) => owner[ROW_KEY] as Key);
  return {
    addresses: keys.map((key) => ({ id: fieldId(field, key), region })),
    counts: counts[field.entity.index],
    entitiesIn: (values) => values.flatMap((value) => elementsOf(field, value as FrozenField)),
    answer(values, rows) {
      let next = 0;
      const thaw = (value: unknown): unknown =>
        thawField(field, value as FrozenField, repository.entities, () => rows[next++]);
      return new Map(keys.map((key, at) => [key, thaw(values[at])]));
    },
    collect(states, harvest) {
      // A value in the owner's row is left out only when that row has gone.
      const mayBeAbsent = field.container !== undefined || field.relation !== undefined;
      owners.forEach((owner, at) => {
        if (mayBeAbsent || states.has(keys[at])) harvest.field(field, owner, states.get(keys[at]));
      });
    },
  };
}

export function listLookup(
  queries: QueryKeys,
  address: QueryAddress,
  query: CheckedQuery,
  run: QueryRun,
): Lookup<unknown[]> {
  const isEntity = query.select.items.map(({ type }) => type.kind === 'entity');
  const width = isEntity.length;
  const holdsEntity = (state: unknown, at: number): boolean => state !== null && isEntity[at % width];
  return {
    addresses: [address],
    cancellable: run.control !== undefined,
    counts: queries.counts,
    entitiesIn: ([items]) => (items as unknown[]).filter(holdsEntity) as TypedKey[],
    answer([frozen], rows) {
      let next = 0;
      const items = (frozen as unknown[]).map((state, at) => (holdsEntity(state, at) ? rows[next++] : deepCopy(state)));
      if (width === 1) return items;
      return Array.from({ length: items.length / width }, (_, at) => items.slice(at * width, (at + 1) * width));
    },
    collect(results, harvest) {
      if (results.length > queries.settings.maxResults) return;
      const items = width === 1 ? results : results.flat();
      const isSound = (state: unknown, at: number): boolean =>
        holdsEntity(state, at) ? isWhole(state) : typeof state !== 'object' || encode(state) !== undefined;
      if (!items.every(isSound)) return;
      const value = items.map((state, at) => {
        if (!holdsEntity(state, at)) return deepCopy(state);
        harvest.row(state as StateRow);
        return typedKey(state as StateRow);
      });
      harvest.puts.push({ ...address, value, timeout: address.region.timeout });
      queries.counts.puts++;
    },
  };
}

export function countLookup({ counts }: QueryKeys, address: QueryAddress, run: QueryRun): Lookup<number> {
  return {
    addresses: [address],
    cancellable: run.control !== undefined,
    counts,
    answer: ([count]) => count as number,
    collect(value, harvest) {
      harvest.puts.push({ ...address, value, timeout: address.region.timeout });
      counts.puts++;
    },
  };
}
