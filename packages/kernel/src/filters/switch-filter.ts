import { IllegalStateError } from '@perdure/config';
import type { Broker } from '../context/broker';
import { choose, DEFAULT_CHOICE, type FilterParameters } from './view-choice';

export function switchFilter(broker: Broker, name: string, setting: FilterParameters | boolean): void {
  const { filters, model } = broker.kernel;
  const view = filters.viewOf(model, choose(broker.view?.choice ?? DEFAULT_CHOICE, { filters: { [name]: setting } }))!;
  if (!broker.context.isEmpty || broker.reads.busy || broker.finds) {
    throw new IllegalStateError(
      `The filter "${name}" cannot be switched while the manager holds or is reading entities, as they would not follow it. Flush and clear it first, or use another.`,
    );
  }
  broker.view = view;
  broker.store.setView(view);
}
