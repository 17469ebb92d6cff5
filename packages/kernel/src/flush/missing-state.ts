import { IllegalStateError } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { readField } from '../enhance/field-access';
import { addTo } from '../fetch/grouping';
import { notFound } from '../fetch/load';
import { Loader } from '../fetch/loader';
import { editsOf } from '../large/large-edits';
import { StoredLarge } from '../large/stored-large';

/** Other tasks can unload a field as it is read, but not this often. */
const MAX_READS = 100;

/** Stored state that a flush must see before it can go on. It is noted as it is missed, then read in batches. */
export class MissingState {
  #references = new Map<StateManager, () => Error | undefined>();
  #fields = new Map<FieldMetaData, StateManager[]>();

  /** References whose rows were not found. Asking for them again would never let the flush end. */
  #absent: Set<StateManager> | undefined;
  /** How many reads in a row have begun with this field of this entity. */
  #repeated: { owner: StateManager; field: FieldMetaData; times: number } | undefined;

  constructor(private readonly broker: Broker) {}

  get any(): boolean {
    return this.#references.size > 0 || this.#fields.size > 0;
  }

  /** `whenAbsent` gives the error to throw if there is no such row. */
  reference(state: StateManager, whenAbsent: () => Error | undefined = () => notFound(state)): void {
    if (!this.#absent?.has(state)) return void this.#references.set(state, whenAbsent);
    const error = whenAbsent();
    if (error) throw error;
  }

  field(state: StateManager, field: FieldMetaData): void {
    addTo(this.#fields, field, state);
  }

  async read(): Promise<void> {
    const { broker } = this;
    const { current } = broker.kernel.planner;
    const [references, fields] = [this.#references, this.#fields];
    this.#references = new Map();
    this.#fields = new Map();
    this.#assertProgress(fields);
    const loader = new Loader(broker);
    await loader.references(references.keys(), current);
    let error: Error | undefined;
    for (const [state, whenAbsent] of references) {
      // One that another task detached meanwhile was not filled, and no longer matters.
      if (!state.hollow || state.context !== broker.context) continue;
      (this.#absent ??= new Set()).add(state);
      error ??= whenAbsent();
    }
    for (const [field, listed] of error ? [] : fields) {
      const owners = [...new Set(listed)];
      if (field.large) for (const owner of owners) await this.#probe(owner, field);
      else await loader.fieldOf(owners, field, current);
    }
    // What was found stays in the manager, so it is completed whether or not the flush can go on.
    await loader.completeLoaded(current);
    if (error) throw error;
  }

  /** A read that needs no statement never yields to the event loop, so repeating it would stop the whole process. */
  #assertProgress(fields: Map<FieldMetaData, StateManager[]>): void {
    if (fields.size === 0) return;
    const [[field, [owner]]] = fields;
    const last = this.#repeated;
    const times = last?.owner === owner && last.field === field ? last.times + 1 : 1;
    this.#repeated = { owner, field, times };
    if (times <= MAX_READS) return;
    throw new IllegalStateError(
      `The flush needs ${field.fullName} of ${String(owner)}, which is still not loaded after ${MAX_READS} reads. ` +
        'Check that no setter or callback discards it.',
      { entity: field.entity.name, field: field.path },
    );
  }

  /** With the stored entries for the edited keys as its snapshot, a large field is flushed like any other. */
  async #probe(owner: StateManager, field: FieldMetaData): Promise<void> {
    const edits = editsOf(readField(owner.entity, field))!;
    edits.probed = true;
    const stored = await new StoredLarge(this.broker, owner, field).stored(edits.keys()).catch((error: unknown) => {
      edits.probed = false;
      throw error;
    });
    owner.row![field.slot] = stored;
  }
}
