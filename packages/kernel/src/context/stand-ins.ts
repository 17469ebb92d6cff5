import type { FieldMetaData, StateRow, ValueMetaData } from '@perdure/metadata';
import { sameEntries } from '../enhance/entry-diff';
import { mapRelated } from '../enhance/related';
import { stateOf } from '../enhance/stamp';
import { toState, trackerOf } from '../enhance/trackers';
import { keyOfEntity } from './entity-keys';
import type { PersistenceContext } from './persistence-context';
import type { StateManager } from './state-manager';

/**
 * Detached entities, and copies with an id, that a flush took for their rows. The relation keeps the user's object
 * while the snapshot has the managed one, and that must not pass for an edit.
 */
export class StandIns {
  readonly #twins = new WeakMap<object, WeakSet<object>>();

  constructor(private readonly context: PersistenceContext) {}

  add(standIn: object, twin: object): void {
    this.#twins.set(standIn, (this.#twins.get(standIn) ?? new WeakSet()).add(twin));
  }

  /** The managed entity for a copy that a flush has taken for a row. */
  twinOf(held: unknown): StateManager | undefined {
    const { context } = this;
    const type = this.#twins.has(held as object) && !context.stateOf(held) && context.model.findTypeOf(held);
    const key = type ? keyOfEntity(type, held as object) : undefined;
    const twin = type && key !== undefined ? context.lookup(type, key) : undefined;
    return twin && this.#twins.get(held as object)!.has(twin.entity) ? twin : undefined;
  }

  /** Whether a relation's value is its snapshot but for stand-ins. */
  match(field: FieldMetaData, value: unknown, row: StateRow): boolean {
    const stored = row[field.slot];
    if (field.large || !value || !stored) return false;
    const related: unknown[] = [];
    mapRelated(field, stored, (entity) => (related.push(entity), entity));
    let at = 0;
    const resolve = (held: unknown, via: ValueMetaData): unknown => {
      const twin = related[at++];
      return this.#standsFor(held as object, twin as object, via) ? twin : held;
    };
    try {
      const state = mapRelated(field, toState(trackerOf(field), value), resolve);
      return field.container ? sameEntries(field, stored as unknown[], state as unknown[], true) : state === stored;
    } catch {
      // A value that does not fit is an edit, which the flush refuses by name.
      return false;
    }
  }

  /** A copy's id can be changed, and it can be persisted in its own right. */
  #standsFor(held: object, twin: object, { target }: ValueMetaData): boolean {
    return (
      this.#twins.get(held)?.has(twin) === true &&
      !this.context.stateOf(held) &&
      keyOfEntity(target!, held) === stateOf(twin)!.key
    );
  }
}
