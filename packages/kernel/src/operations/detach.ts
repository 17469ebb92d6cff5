import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { stateOf } from '../enhance/stamp';
import { visitCascade } from './cascade';

/** Lets go of an entity and what it cascades to. */
export function detach({ context, transaction }: Broker, entity: object): void {
  const reached = new Set<StateManager>();
  const reach = (related: object): void => {
    const state = stateOf(related);
    // One that a flush is deleting has left the context, but would be back if that failed.
    const isBeingDeleted = context.writing && state?.undo && !state.context;
    if (state && (state.context === context || isBeingDeleted)) reached.add(state);
  };
  reach(entity);
  for (const state of reached) visitCascade(state, { cascade: 'DETACH', visit: reach });
  if (reached.size > 0) transaction?.undo.lostTrack();
  for (const state of reached) {
    if (state.context) context.release(state);
    else state.flags |= Flag.Cleared;
  }
}
