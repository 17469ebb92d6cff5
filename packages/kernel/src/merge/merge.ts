import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import {
  type ClassMetaData,
  deepEqual,
  type FieldMetaData,
  type Key,
  unfit,
  type ValueMetaData,
} from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { isContainerFor } from '../enhance/containers';
import { stateOf } from '../enhance/stamp';
import { groupBy } from '../fetch/grouping';
import { Loader } from '../fetch/loader';
import { generatesNumbers, persist } from '../operations/persist';
import { isInLifecycleCallback } from '../transaction/scope';
import type { FieldFilter } from './field-filter';
import {
  checkVersion,
  isBareReference,
  isEntityData,
  isFollowed,
  keyOfSource,
  missingRow,
  takesHandle,
} from './merge-sources';
import { applyWrites, type FieldWrite, givenValue, instantiate, type Later, MergeReader } from './merge-values';
import { readStored } from './read-stored';

/** Depth takes no stack. The limit ends a graph that its getters make up as it is read. */
const MAX_DEPTH = 100_000;

/** One object of the graph that is being merged. */
interface Source {
  readonly type: ClassMetaData;
  readonly object: object;
  readonly key: Key | undefined;
  readonly filter: FieldFilter;
  /** How many relations lie between it and the object that was given. */
  readonly depth: number;
  /** The managed copy. */
  target?: object;
  writes: FieldWrite[];
}

/**
 * One call of `merge`. It reads and checks the whole graph, and only then changes any entity;
 * so a merge that is refused leaves nothing half done.
 */
export class Merge {
  readonly #sources = new Map<object, Source>();
  readonly #created = new Set<object>();
  /** The new entities that have keys, by root class and key. */
  readonly #createdByKey = new Map<string, object>();
  readonly #listedReferences: StateManager[] = [];
  readonly #reader = new MergeReader((source, via, filter) => this.#related(source, via, filter));
  #level: Source[] = [];
  /** The depth of what the source that is being looked at refers to. */
  #depth = 0;

  constructor(
    private readonly broker: Broker,
    private readonly given: Pick<Source, 'type' | 'object' | 'filter'>,
  ) {}

  run(): Promise<object> {
    const { broker } = this;
    // The merge whose turn it is may be waiting for this very callback.
    if (isInLifecycleCallback(broker)) return this.#run();
    if (broker.mergeTurns.busy) (broker.merges ??= new Set()).add(this);
    return broker.mergeTurns.take(() => this.#run());
  }

  async #run(): Promise<object> {
    const { broker } = this;
    if (broker.merges?.has(this)) await readStored(broker, this.#waitingSources());
    const root = this.#start();
    while (this.#level.length > 0) {
      const level = this.#nextLevel();
      const reading = readStored(broker, level);
      if (reading) await reading;
      for (const source of level) this.#read(source);
    }
    if (this.#listedReferences.length > 0) {
      const { current } = broker.kernel.planner;
      const loader = new Loader(broker);
      await loader.references(this.#listedReferences, current);
      await loader.completeLoaded(current);
    }

    const sources = [...this.#sources.values()];
    this.#refuseContradictions(sources);
    // Containers last, as a map may be keyed by a field of its merged elements.
    for (const { target, writes } of sources) applyWrites(target!, writes, 'others');
    for (const { target, writes } of sources) applyWrites(target!, writes, 'containers');
    for (const entity of this.#created) if (!broker.context.stateOf(entity)) persist(broker, entity);
    return root.target!;
  }

  #start(): Source {
    const { type, object, filter } = this.given;
    return this.#add(type, object, filter);
  }

  #nextLevel(): Source[] {
    const level = this.#level;
    for (const source of level) this.#lookAhead(source);
    this.#level = [];
    return level;
  }

  /** What all the waiting merges are going to need, so that under `Promise.all` they share their statements. */
  #waitingSources(): Source[] {
    const waiting = this.broker.merges!;
    this.broker.merges = undefined;
    const sources: Source[] = [];
    for (const { broker, given } of waiting) {
      try {
        const preview = new Merge(broker, given);
        preview.#start();
        for (const source of preview.#nextLevel()) sources.push(source);
      } catch {
        // That merge meets the same fault in its own turn.
      }
    }
    return sources;
  }

  #add(declared: ClassMetaData, object: object, filter: FieldFilter): Source {
    let source = this.#sources.get(object);
    if (!source) {
      const type = this.broker.context.model.findTypeOf(object) ?? declared;
      if (!type.isA(declared))
        throw new IllegalArgumentError(`Expected a ${declared.name}, but got a ${type.name}.`, {
          entity: declared.name,
        });
      if (this.#depth > MAX_DEPTH) throw tooDeep(this.given.type);
      source = { type, object, key: keyOfSource(type, object), filter, depth: this.#depth, writes: [] };
      this.#sources.set(object, source);
      this.#level.push(source);
    }
    return source;
  }

  /** Adds the sources that can be seen without the store, so that a deep graph takes no more reads than a flat one. */
  #lookAhead({ type, object, filter, depth }: Source): void {
    this.#depth = depth + 1;
    for (const field of type.fields) {
      const { value, name, container } = field;
      if (value.kind === 'basic' || !value.cascade.has('MERGE') || field.id || field.large || container === 'map')
        continue;
      const given = !filter || filter.has(name) ? givenValue(object, field) : undefined;
      const items =
        container && (Array.isArray(given) || isContainerFor(field, given)) ? given : container ? [] : [given];
      for (const item of items as Iterable<unknown>) {
        if (isFollowed(item, value)) this.#add(value.target!, item as object, filter?.get(name));
      }
    }
  }

  #read(source: Source): void {
    const { context } = this.broker;
    const { type, object, key, filter } = source;
    this.#depth = source.depth + 1;
    const own = context.stateOf(object);
    const known = own ?? (key === undefined ? undefined : context.lookup(type, key));
    if (known?.status === Status.Removed) {
      throw new IllegalArgumentError(
        `${String(known)} was removed, so nothing can be merged into it. Persist it again first.`,
        { entity: type.name },
      );
    }
    const stored = known && (own || !known.hollow) ? known : undefined;
    if (stored && !stored.type.isA(type)) {
      throw new IllegalArgumentError(`${String(stored)} is stored, so a ${type.name} cannot have its id.`, {
        entity: type.name,
      });
    }
    if (!own) checkVersion(source, stored);
    source.target = stored?.entity ?? this.#create(source);

    const wanted = (field: FieldMetaData): boolean => {
      if (own) return field.embedded !== undefined || field.value.cascade.has('MERGE');
      if (field.large || field.stream) return takesHandle(object, field, stored);
      if (field.id) return !stored && !(field.generation && (generatesNumbers(field) || key === undefined));
      return !field.version;
    };
    source.writes = this.#reader.fields(stored?.type ?? type, object, filter, wanted);
  }

  #create({ type, key, object }: Source): object {
    if (stateOf(object)?.hollow) throw missingRow(type, key);
    if (type.abstract)
      throw new IllegalArgumentError(`${type.name} is abstract. Merge new data into a subclass.`, {
        entity: type.name,
      });
    const name = nameOf(type, key);
    const entity = (name && this.#createdByKey.get(name)) || instantiate(type);
    if (name) this.#createdByKey.set(name, entity);
    this.#created.add(entity);
    return entity;
  }

  #related(given: unknown, via: ValueMetaData, filter: FieldFilter): Later {
    const { context } = this.broker;
    const declared = via.target!;
    const isObject = isEntityData(declared, given);
    const unedited = isObject && isBareReference(given);
    if (isObject && isFollowed(given, via)) {
      const source = this.#add(declared, given, filter);
      return () => source.target;
    }
    const type = context.model.findTypeOf(given) ?? declared;
    if (!type.isA(declared) && !(unedited && declared.isA(type))) unfit(`a ${declared.name}`, given);
    const key = isObject ? keyOfSource(type, given) : type.identity.keyOfId(given);
    if (key === undefined && !(given instanceof declared.describedType) && !this.#sources.has(given as object)) {
      unfit(`the id of a ${declared.name}, as the relation has no MERGE cascade`, given);
    }
    if (key !== undefined && via.field.container) this.#listedReferences.push(context.reference(type, key));
    return () =>
      this.#sources.get(given as object)?.target ??
      (key === undefined ? given : (this.#createdByKey.get(nameOf(type, key)!) ?? context.reference(type, key).entity));
  }

  /** A graph may hold one entity several times, but not with different values. */
  #refuseContradictions(sources: Source[]): void {
    if (new Set(sources.map(targetOf)).size === sources.length) return;
    for (const [target, copies] of groupBy(sources, targetOf)) {
      if (copies.length === 1) continue;
      const writes = copies
        .flatMap((copy) => copy.writes)
        .filter(({ field }) => field.value.kind === 'basic' && !field.stream);
      for (const [field, [first, ...others]] of groupBy(writes, (write) => write.field)) {
        if (others.every((other) => deepEqual(other.value(target), first.value(target)))) continue;
        const [{ type, key }] = copies;
        throw new IllegalStateError(
          `The merged graph has ${type.name} ${type.identity.describe(key)} twice, with different values of ${field.path}.`,
          {
            entity: type.name,
            field: field.path,
          },
        );
      }
    }
  }
}

function tooDeep({ name }: ClassMetaData): IllegalArgumentError {
  return new IllegalArgumentError(
    `The graph behind this ${name} is deeper than the limit of ${MAX_DEPTH} relations for a merge. Merge it in parts.`,
    { entity: name },
  );
}

const targetOf = ({ target }: Source): object => target!;

const nameOf = (type: ClassMetaData, key: Key | undefined): string | undefined =>
  key === undefined ? undefined : `${type.root.index}:${String(key)}`;
