import { InvalidValueError } from '@perdure/config';
import type { FetchPlan } from '@perdure/kernel';
import { type FieldMetaData, locateError, type StateRow } from '@perdure/metadata';
import type { ClassMapping } from '../model/class-mapping';
import { keyReader } from '../model/join';
import type { EntitySource } from './entity-source';
import { asFunction, type Read, type Reader, type ReadScope, rowReader } from './read-scope';

/** Selects a source's entities, with the to-one relations that can be joined. Gives null where an outer join has none. */
export function entityReader(scope: ReadScope, source: EntitySource, plan: FetchPlan): Reader {
  const read = presentEntityReader(scope, source, plan);
  if (source.keyColumns.length === 1) return read;
  // A view, or a SQLite table, can have a null in part of a key. Such a row must not pass for an absent one.
  const parts = source.keyColumns.map((column) => scope.read(column).at);
  const entity = source.mapping.type.name;
  return (raw, deferred) => {
    const absent = raw[parts[0]] === null;
    for (const at of parts) {
      if ((raw[at] === null) === absent) continue;
      throw new InvalidValueError(`A row of ${entity} has NULL in part of its id. Choose id columns that never do.`, {
        entity,
      });
    }
    return read(raw, deferred);
  };
}

function presentEntityReader(scope: ReadScope, source: EntitySource, plan: FetchPlan): Reader {
  const { mapping, classes } = source;
  const key = keyReader(scope, mapping.type, source.keyColumns);
  const reads = new Map<FieldMetaData, Read | undefined>();

  const readerOf = (each: ClassMapping): Reader => {
    const steps = new Map(plan.steps(each.type).map((step) => [step.field, step]));
    const slots = each.type.slots.map((field) => {
      const step = steps.get(field);
      if (!step && !field.eager && !field.reference) return undefined;
      if (!reads.has(field)) reads.set(field, each.strategyOf(field).select?.(scope, step));
      return reads.get(field);
    });
    return rowReader(each.type, key, versionReader(scope, each), slots);
  };
  const isDeferred = (each: ClassMapping): boolean =>
    mapping.subclassFetchMode !== 'JOIN' && each.base === mapping.base && each.tables.length > mapping.tables.length;
  const readers = new Map(classes.map((each) => [each, isDeferred(each) ? deferring(each, key) : readerOf(each)]));

  const classOf = source.readClass();
  const present = scope.read(source.keyColumns[0]).at;
  if (classes.length === 1 && !mapping.base.discriminator && mapping === classes[0]) {
    const only = readers.get(mapping)!;
    return (raw, deferred) => (raw[present] === null ? null : only(raw, deferred));
  }
  return (raw, deferred) => (raw[present] === null ? null : readers.get(classOf(raw))!(raw, deferred));
}

/** Selects only each row's class and key. With `defer`, a second statement reads the rest. */
export function typedKeyReader(scope: ReadScope, source: EntitySource, defer = false): Reader {
  const { type } = source.mapping;
  const key = asFunction(keyReader(scope, type, source.keyColumns));
  const classOf = source.readClass();
  return (raw, deferred) => {
    let id: unknown;
    try {
      id = key(raw, deferred);
    } catch (error) {
      throw locateError(error, type.name, type.identity.fields[0].path);
    }
    if (id === null) return null;
    const row = [classOf(raw).type, id];
    if (defer) deferred.push(row);
    return row;
  };
}

function deferring({ type }: ClassMapping, key: Read): Reader {
  const readKey = asFunction(key);
  return (raw, deferred) => {
    const row: StateRow = [type, readKey(raw, deferred)];
    deferred.push(row);
    return row;
  };
}

/** A version is its column's value, or the array of its columns' values. */
export function versionReader(scope: ReadScope, { versionColumns }: ClassMapping): Read | undefined {
  const reads = versionColumns.map((column) => scope.read(column));
  return reads.length <= 1 ? reads[0] : (raw) => reads.map(({ at, decode }) => decode(raw[at]));
}
