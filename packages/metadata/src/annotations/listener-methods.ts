import type { LifecycleEvent } from './constants';

/** A listener whose methods a mapping file names. For those events, they take the place of its decorated ones. */
export class ListenerMethods {
  constructor(
    readonly source: object,
    readonly methods: Readonly<Partial<Record<LifecycleEvent, string>>>,
  ) {}
}
