import type { Cascade, FieldMetaData, ValueMetaData } from '@perdure/metadata';
import type { StateManager } from '../context/state-manager';
import { readField } from '../enhance/field-access';
import { visitRelated } from '../enhance/related';

/** Visits the entities that an operation cascades to from one entity, through its loaded fields. */
export function visitCascade(state: StateManager, cascade: Cascade, visit: CascadeVisitor): void {
  if (state.hollow) return;
  for (const field of state.enhanced.relations) {
    if (field.value.kind === 'entity' && !field.value.cascade.has(cascade)) continue;
    visitCascadeField(state.entity, field, cascade, visit);
  }
}

type CascadeVisitor = (entity: object, via: ValueMetaData) => void;

export function visitCascadeField(entity: object, field: FieldMetaData, cascade: Cascade, visit: CascadeVisitor): void {
  visitRelated(field, readField(entity, field), (related, via) => {
    if (via.cascade.has(cascade) && related instanceof via.target!.describedType) visit(related, via);
  });
}

/** An entity and all that the operation reaches from it. A loop, not recursion, so any length of chain works. */
export function cascadeFrom(root: StateManager, cascade: Cascade): Set<StateManager> {
  const reached = new Set([root]);
  for (const state of reached) {
    visitCascade(state, cascade, (entity) => {
      const related = root.context!.stateOf(entity);
      if (related) reached.add(related);
    });
  }
  return reached;
}
