import type { FieldMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { readField } from '../enhance/field-access';
import { addTo } from '../fetch/grouping';
import { notFound } from '../fetch/load';
import { Loader } from '../fetch/loader';
import { editsOf } from '../large/large-edits';
import { StoredLarge } from '../large/stored-large';

/** Stored state that a flush must see before it can go on. It is noted as it is missed, then read in batches. */
export class MissingState {
  #references = new Map<StateManager, () => Error | undefined>();
  #fields = new Map<FieldMetaData, StateManager[]>();

  /** References whose rows were not found. Asking for them again would never let the flush end. */
  #absent: Set<StateManager> | undefined;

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
    const loader = new Loader(broker);
    await loader.references(references.keys(), current);
    for (const [state, whenAbsent] of references) {
      // One that another task detached meanwhile was not filled, and no longer matters.
      if (!state.hollow || state.context !== broker.context) continue;
      (this.#absent ??= new Set()).add(state);
      const error = whenAbsent();
      if (error) throw error;
    }
    for (const [field, listed] of fields) {
      const owners = [...new Set(listed)];
      if (field.large) for (const owner of owners) await this.#probe(owner, field);
      else await loader.fieldOf(owners, field, current);
    }
    await loader.completeLoaded(current);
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
