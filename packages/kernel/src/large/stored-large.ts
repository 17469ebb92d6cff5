import { describeValue, IllegalStateError, InvalidValueError } from '@perdure/config';
import { type FieldMetaData, locateError, unfit, type ValueMetaData } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import type { StateManager } from '../context/state-manager';
import { tokenOf } from '../enhance/entry-diff';
import { readField } from '../enhance/field-access';
import { mapValue } from '../enhance/related';
import { stateOf } from '../enhance/stamp';
import { fromState, valueTracker } from '../enhance/trackers';
import { Loader } from '../fetch/loader';
import { flushBeforeRead } from '../flush/auto-flush';
import type { Entries, LargeRead } from '../store/store-manager';
import type { LargeSource } from './large-edits';
import { lookupOf, lookupState } from './large-keys';

type Entry = [key: unknown, value: unknown];

/** Reads one entity's large field from the store. */
export class StoredLarge implements LargeSource {
  readonly #lookup: ValueMetaData;

  constructor(
    private readonly broker: Broker,
    readonly owner: StateManager,
    readonly field: FieldMetaData,
  ) {
    this.#lookup = lookupOf(field);
  }

  check(entry: Entry | undefined): void {
    this.#assertManaged();
    const { mapKey, value, entity, path } = this.field;
    if (!entry || !mapKey) return;
    const [key, element] = entry;
    try {
      if (!(element instanceof value.target!.describedType)) unfit(`a ${value.target!.name}`, element);
      const own = stateOf(element)?.hollow ? undefined : readField(element, mapKey);
      if (own === undefined || own === null || this.tokenOf(own) === this.tokenOf(key)) return;
      throw new InvalidValueError(
        `It is keyed by ${mapKey.name}, which is ${describeValue(own)} in the value given for ${describeValue(key)}.`,
      );
    } catch (error) {
      throw locateError(error, entity.name, path);
    }
  }

  tokenOf(key: unknown): unknown {
    const { context } = this.broker;
    // A detached copy of an entity stands for the managed one.
    const state = mapValue(this.#lookup, lookupState(this.field, key), (entity, { target }) => {
      const id = context.stateOf(entity) ? undefined : keyOfEntity(target!, entity as object);
      return (id !== undefined && context.lookup(target!, id)?.entity) || entity;
    });
    return tokenOf(this.#lookup, state);
  }

  async size(): Promise<number> {
    await this.#flush();
    return this.broker.read(() => this.broker.store.countLarge(this.field, this.owner.row!));
  }

  async find(key: unknown): Promise<Entry | undefined> {
    await this.#flush();
    return (await this.stored([key])).map((entry) => this.#entryOf(entry))[0];
  }

  async *entries(): AsyncGenerator<Entry> {
    await this.#flush();
    for await (const page of this.pages()) yield* page.map((entry) => this.#entryOf(entry));
  }

  /** The stored entries, in their snapshot form, a bounded page at a time. */
  async *pages(): AsyncGenerator<Entries> {
    const limit = this.broker.kernel.settings.fetchBatchSize;
    for (let after: unknown, full = true; full;) {
      const { entries, cursor } = await this.#read({ limit, after });
      full = entries.length === limit;
      after = cursor;
      yield entries;
    }
  }

  /** The stored entries with these keys. An entity that has no key yet is in none. */
  async stored(keys: readonly unknown[]): Promise<Entries> {
    const only = keys.flatMap((key) => {
      let complete = true;
      const state = mapValue(this.#lookup, lookupState(this.field, key), (entity, { target }) => {
        const found = keyOfEntity(target!, entity as object);
        complete &&= found !== undefined;
        return found;
      });
      return complete ? [state] : [];
    });
    return only.length === 0 ? [] : (await this.#read({ only })).entries;
  }

  async #read(read: LargeRead): Promise<{ entries: Entries; cursor: unknown }> {
    const { broker, field } = this;
    const { standard } = broker.kernel.planner;
    this.#assertManaged();
    const page = await broker.read(() => broker.store.readLarge(field, this.owner.row!, read, standard));
    const loader = new Loader(broker);
    const entries = loader.adopt(field, page.entries) as Entries;
    await loader.completeEntries(field, entries, standard);
    return { entries, cursor: page.cursor };
  }

  #entryOf(entry: unknown): Entry {
    const { key, mapKey, value } = this.field;
    const element = fromState(valueTracker(value), key ? (entry as Entry)[1] : entry);
    if (key) return [fromState(valueTracker(key), (entry as Entry)[0]), element];
    return [mapKey ? readField(element as object, mapKey) : element, element];
  }

  async #flush(): Promise<void> {
    this.#assertManaged();
    const { entity, relation, value } = this.field;
    const reads = new Set(relation ? [entity.root, value.target!.root] : [entity.root]);
    await flushBeforeRead(this.broker, reads, entity, this.broker.kernel.planner.bare);
  }

  #assertManaged(): void {
    if (this.owner.context === this.broker.context && this.owner.row) return;
    throw new IllegalStateError(
      `${this.field.fullName} lives in the database, so it works only while its entity is managed.`,
      {
        entity: this.field.entity.name,
        field: this.field.path,
      },
    );
  }
}
