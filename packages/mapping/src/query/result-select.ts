import type { FetchPlan, StoreLock } from '@perdure/kernel';
import { type FieldMetaData, locateError, type StateRow } from '@perdure/metadata';
import type { CheckedQuery, QueryType } from '@perdure/query';
import { param, type Select, sql } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { entityReader, typedKeyReader } from '../select/entity-reader';
import { selectEntities } from '../select/entity-select';
import { asFunction, readAll, type Reader, ReadScope } from '../select/read-scope';
import { type SessionStatement, statementOf } from '../select/statements';
import { selectable } from './derived-tables';
import { EmbeddedRef, EntityRef, openByKey, type QueryTerm, unsupported, type Value } from './references';
import { SelectCompiler } from './select-compiler';

/** A query's statement. Its arguments are the query's, then the limit and the offset. */
export interface ResultSelect {
  readonly statement: SessionStatement;
  read(raws: readonly unknown[][], deferred: StateRow[]): unknown[];
}

export interface ResultOptions {
  /** By item; only those of entities are used. */
  readonly plans: readonly FetchPlan[];
  readonly lock?: StoreLock;
  readonly limited: boolean;
  readonly skips: boolean;
  /** Rows are read a batch at a time, so an entity must be all in one row. */
  readonly streamed: boolean;
}

export function selectResults(
  repository: MappingRepository,
  query: CheckedQuery,
  options: ResultOptions,
  compiler = new SelectCompiler(repository, query.navigation),
): ResultSelect {
  const { plans, lock, limited, skips, streamed } = options;
  const checked = query.select;
  const { select, items } = compiler.open(checked, limited || skips || checked.orderBy.length > 0);
  const { length } = query.binders;
  if (limited) select.limit(param((args) => args[length]));
  if (skips) select.offset(param((args) => args[length + 1]));
  const values = items.map((item, index) => asEntity(repository, select, item, checked.items[index].type));

  const [only] = values;
  if (values.length === 1 && only instanceof EntityRef && !(lock && only.nullable)) {
    const isRange = checked.variables.length === 1 && checked.items[0].op === 'variable';
    return selectEntities(only.source, plans[0], {
      lock,
      mayJoinContainer: isRange && !limited && !skips && !streamed,
    });
  }
  if (lock) {
    const entities = values.filter((value) => value instanceof EntityRef);
    const locked = entities.length > 0 ? entities : [compiler.firstEntity(checked)];
    const aliases = locked.flatMap(
      (entity) =>
        (entity && !entity.nullable && !checked.groupBy && !checked.distinct && entity.source.lockAliases) ||
        cannotLock(),
    );
    select.lock(lock, [...new Set(aliases)]);
  }
  const readers = values.map((value, index): Reader => {
    if (!(value instanceof EntityRef))
      return value instanceof EmbeddedRef
        ? embeddedReader(select, value)
        : scalarReader(select, value, checked.items[index].type);
    const scope = new ReadScope(select, value.column);
    // Under a lock only locked tables are read anew, so whatever else an entity needs comes from a second statement.
    return lock ? typedKeyReader(scope, value.source, true) : entityReader(scope, value.source, plans[index]);
  });
  const read = readers.length === 1 ? readers[0] : tupleReader(readers);
  return {
    statement: statementOf(select),
    read: (raws, deferred) => readAll(raws, read, deferred),
  };
}

function tupleReader(readers: readonly Reader[]): Reader {
  return (raw, deferred) => {
    const items = new Array<unknown>(readers.length);
    for (let item = 0; item < items.length; item++) items[item] = readers[item](raw, deferred);
    return items;
  };
}

/** With `limited`, it stops at the number that follows the query's own arguments. */
export function countResults(repository: MappingRepository, query: CheckedQuery, limited: boolean): SessionStatement {
  const rows = new SelectCompiler(repository, query.navigation).derive({ ...query.select, orderBy: [] });
  const first = repository.select();
  if (!limited) return statementOf(first, sql`SELECT COUNT(*) FROM (${rows.sql}) results`);
  first.from(sql`(${rows.sql})`);
  first.column('1');
  first.limit(param((args) => args[query.binders.length]));
  return statementOf(first, sql`SELECT COUNT(*) FROM (${first.toSql()}) results`);
}

function cannotLock(): never {
  return unsupported(
    'This query cannot lock: its rows are grouped, outer-joined, or from the several tables of a table-per-class hierarchy. ' +
      'Select the entities through inner joins, or lock them with em.lock.',
  );
}

/** An entity that a subquery or parameter gave as a key. */
function asEntity(repository: MappingRepository, select: Select, item: Value, type: QueryType): Value {
  if (type.kind !== 'entity' || item instanceof EntityRef) return item;
  const mapping = repository.of(type.type);
  return new EntityRef({ repository, select, sealed: false, nullable: true }, mapping, {
    open: openByKey(mapping, item as QueryTerm[]),
  });
}

function scalarReader(select: Select, terms: readonly QueryTerm[], type: QueryType): Reader {
  const writer = select.dictionary.expressions;
  const reads = terms
    .map((term) => writer.result(selectable(writer, term)))
    .map(({ sql: text, decode }) => ({ at: select.column(text), decode }));
  const field = type.kind === 'scalar' ? type.value?.field : undefined;
  return (raw) => {
    try {
      if (reads.length === 1 && type.kind !== 'id') return reads[0].decode(raw[reads[0].at]);
      const parts = reads.map(({ at, decode }) => decode(raw[at]));
      if (type.kind === 'id') return parts.includes(null) ? null : type.type.identity.keyOfParts(parts);
      return parts.every((part) => part === null) ? null : parts;
    } catch (error) {
      throw field ? locateError(error, field.entity.name, field.path) : error;
    }
  };
}

/** An embeddable's state is a row with the slots of its own fields. */
function embeddedReader(select: Select, embedded: EmbeddedRef): Reader {
  const { row } = embedded;
  const scope = new ReadScope(select, row.column).withoutJoins();
  const reads = embedded.fields.flatMap((field): [FieldMetaData, Reader][] => {
    const { value } = row.storageOf(field);
    return value ? [[field, asFunction(value.read(scope))]] : [];
  });
  const telling = embedded.nullColumns.map((column) => scope.read(column).at);
  return (raw, deferred) => {
    if (telling.length > 0 && telling.every((at) => raw[at] === null)) return null;
    const state: StateRow = [];
    for (const [field, read] of reads) state[field.slot] = read(raw, deferred);
    return state;
  };
}
