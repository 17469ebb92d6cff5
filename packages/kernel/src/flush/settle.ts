import type { Broker } from '../context/broker';
import type { IdentityMap } from '../context/identity-map';
import { isUnchanged } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { awaitStartedCallbacks } from '../operations/callbacks';
import { InverseManager } from './inverse-manager';
import { MissingState } from './missing-state';
import { type RelationEdit, RelationEditFinder } from './relation-edits';
import { completeRemovals, orphansIn, pruneRemoved, removeDerived, takenIn } from './removals';

/**
 * Brings the object graph to the state that is to be stored: cascades followed, both sides of relations in step,
 * orphans removed. Other tasks can edit entities whenever this waits, so after each wait it starts over; only an
 * attempt that needed no wait counts.
 */
export class Settler {
  readonly #missing: MissingState;
  readonly #inverses: InverseManager;
  readonly #completed = new Set<StateManager>();

  constructor(private readonly broker: Broker) {
    this.#missing = new MissingState(broker);
    this.#inverses = new InverseManager(broker, this.#missing);
  }

  /** Gives the entities that may have changed, beside the context's new ones, or something to wait for before the next attempt. */
  attempt(): Set<StateManager> | Promise<void> {
    try {
      return this.#attempt();
    } finally {
      this.broker.transaction?.settled?.seal();
    }
  }

  #attempt(): Set<StateManager> | Promise<void> {
    const { broker } = this;
    const { context } = broker;
    const draining = broker.reads.drain();
    if (draining) return draining;
    broker.reads.open();
    if (broker.callbacks) return awaitStartedCallbacks(broker);
    const dirty = new Set<StateManager>();
    for (const identityMap of context.identityMaps) collectChanged(identityMap, dirty);

    const finder = new RelationEditFinder(broker, this.#missing);
    let latestEdits: RelationEdit[] = [];
    for (let round = context.added.concat([...dirty]); round.length > 0;) {
      const edits: RelationEdit[] = [];
      findEdits(finder, round, edits, dirty);
      if (this.#missing.any) return this.#missing.read();
      if (broker.callbacks) return awaitStartedCallbacks(broker);
      if (edits.length === 0) break;
      round = [...this.#inverses.apply(edits)];
      for (const state of round) dirty.add(state);
      if (this.#missing.any) return this.#missing.read();
      latestEdits = latestEdits.concat(edits.filter(mayOrphan));
    }

    if (latestEdits.length > 0) removeDerived(broker, orphansIn(broker, latestEdits));
    const due = context.hasRemoved ? [...context.removed].filter((state) => !this.#completed.has(state)) : [];
    if (due.length > 0) return completeRemovals(broker, due, this.#completed, takenIn(latestEdits));
    pruneRemoved(broker, dirty);
    return dirty;
  }
}

function collectChanged({ states }: IdentityMap, changed: Set<StateManager>): void {
  for (const state of states) {
    if (state?.status === Status.Managed && !isUnchanged(state)) changed.add(state);
  }
}

/** The round grows as it is read, by the entities that its cascades persist. */
function findEdits(
  finder: RelationEditFinder,
  round: StateManager[],
  edits: RelationEdit[],
  dirty: Set<StateManager>,
): void {
  for (const state of round) {
    finder.find(state, edits);
    if (finder.persisted.length === 0) continue;
    for (const added of finder.persisted.splice(0)) {
      round.push(added);
      dirty.add(added);
    }
  }
}

const mayOrphan = ({ removed, field }: RelationEdit): boolean => removed.length > 0 || field.orphanRemoval;
