import type { Cascade, FieldMetaData, ValueMetaData } from '@perdure/metadata';
import type { StateManager } from '../context/state-manager';
import { readField } from '../enhance/field-access';
import { visitRelated } from '../enhance/related';

/** One operation's way along relations. */
export interface CascadeVisitor {
  readonly cascade: Cascade;
  visit(entity: object, via: ValueMetaData): void;
}

/** Visits the entities that an operation cascades to from one entity, through its loaded fields. */
export function visitCascade(state: StateManager, visitor: CascadeVisitor): void {
  if (state.hollow) return;
  for (const field of state.enhanced.relations) {
    if (field.value.kind === 'entity' && !field.value.cascade.has(visitor.cascade)) continue;
    visitCascadeField(state.entity, field, visitor);
  }
}

export function visitCascadeField(entity: object, field: FieldMetaData, visitor: CascadeVisitor): void {
  visitRelated(field, readField(entity, field), visitIfCascading, visitor);
}

function visitIfCascading(related: unknown, via: ValueMetaData, visitor: CascadeVisitor): void {
  if (via.cascade.has(visitor.cascade) && related instanceof via.target!.describedType) visitor.visit(related, via);
}

/** An entity and all that the operation reaches from it. A loop, not recursion, so any length of chain works. */
export function cascadeFrom(root: StateManager, cascade: Cascade): Set<StateManager> {
  const reached = new Set([root]);
  const visit = (entity: object): void => {
    const related = root.context!.stateOf(entity);
    if (related) reached.add(related);
  };
  for (const state of reached) visitCascade(state, { cascade, visit });
  return reached;
}
