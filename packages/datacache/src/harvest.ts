import { type ClassMetaData, type FieldMetaData, type Key, ROW_KEY, ROW_TYPE, type StateRow } from '@perdure/metadata';
import type { Put } from './backend';
import { freezeField, freezeRow, isWhole, shapeOf } from './frozen-state';
import { entityId } from './invalidation';
import type { Policies } from './policies';

/** Unlike an entity's id it keeps the key's spelling, as the entry does not hold the key. */
export const fieldId = (field: FieldMetaData, key: Key): string => `${field.fullName}@${key}`;

/** Collects the entries that one read of the database gives, before the kernel edits its rows. */
export class Harvest {
  readonly puts: Put[] = [];
  readonly #seen = new Set<StateRow>();

  constructor(private readonly policies: Policies) {}

  readonly row = (row: StateRow): void => {
    if (!isWhole(row) || this.#seen.has(row)) return;
    this.#seen.add(row);
    const type = row[ROW_TYPE] as ClassMetaData;
    const key = row[ROW_KEY] as Key;
    const value = freezeRow(row, this.row);
    const region = this.policies.rows[type.index];
    if (!region) return;
    this.puts.push({ id: entityId(type.root, key), region, value, timeout: region.timeout, entity: { type, key } });
    this.policies.counts[type.index].puts++;
    for (const field of shapeOf(type).unloadable)
      if (row[field.slot] !== undefined) this.field(field, row, row[field.slot]);
  };

  field(field: FieldMetaData, owner: StateRow, state: unknown): void {
    const value = freezeField(field, state, this.row);
    const region = this.policies.ofField(field);
    if (!value || !region || !this.policies.rows[(owner[ROW_TYPE] as ClassMetaData).index]) return;
    this.puts.push({ id: fieldId(field, owner[ROW_KEY] as Key), region, value, timeout: region.timeout });
    this.policies.counts[field.entity.index].puts++;
  }
}
