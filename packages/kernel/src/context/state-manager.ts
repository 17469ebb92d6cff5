import type { ClassMetaData, Key, StateRow } from '@perdure/metadata';
import type { EnhancedClass } from '../enhance/enhanced-class';
import { stamp } from '../enhance/stamp';
import type { Undo } from '../transaction/undo-log';
import type { PersistenceContext } from './persistence-context';
import { Status } from './status';

/** The entities that one read brought in. `em.load` serves them together. */
export interface Cohort {
  readonly members: StateManager[];
  /** Where the last batch began, as loops mostly go forward. */
  cursor: number;
}

/** All that Perdure knows about one entity object. There is one for each, so it is kept small. */
export class StateManager {
  /** `Flag` bits. */
  flags = 0;
  cohort: Cohort | undefined = undefined;
  /** How to take back what the open transaction has done to this entity. */
  undo: Undo | undefined = undefined;

  constructor(
    readonly entity: object,
    public enhanced: EnhancedClass,
    /** `undefined` once the entity is not managed. */
    public context: PersistenceContext | undefined,
    public status: Status,
    /** `undefined` while the id is still to be generated. */
    public key: Key | undefined,
    /** The snapshot: the state as last read or written. `undefined` for a new entity or an unloaded reference. */
    public row: StateRow | undefined,
  ) {
    stamp(entity, this);
  }

  get type(): ClassMetaData {
    return this.enhanced.type;
  }

  /** A reference that is not loaded: only its id can be read. */
  get hollow(): boolean {
    return this.row === undefined && this.status >= Status.Managed;
  }

  /** As in `Book 7`, for messages. */
  toString(): string {
    return `${this.type.name} ${this.type.identity.describe(this.key)}`;
  }
}
