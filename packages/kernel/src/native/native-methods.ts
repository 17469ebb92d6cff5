import type { EntityClass } from '@perdure/metadata';
import * as query from '@perdure/query';
import type { NativeQuery, NativeResult, NativeRow, NativeSql, StoredProcedureQuery } from '@perdure/query';
import type { Broker } from '../context/broker';
import { BrokerNativeExecutor, type FlushModeSource } from './native-executor';

/** The entity manager's methods for SQL that the application writes. */
export interface NativeQueryMethods {
  /** Gives managed entities, or for another class an instance made from each row's columns. */
  createNativeQuery<T extends object>(sql: string | NativeSql, resultClass: EntityClass<T>): NativeQuery<T>;
  /** Gives each row as an object by its columns' names, or as a result mapping says. */
  createNativeQuery<T = NativeRow>(sql: string | NativeSql, result?: NativeResult): NativeQuery<T>;
  /** Calls a PostgreSQL function or procedure. */
  createStoredProcedureQuery<T extends object>(name: string, resultClass: EntityClass<T>): StoredProcedureQuery<T>;
  createStoredProcedureQuery<T = NativeRow>(name: string, result?: NativeResult): StoredProcedureQuery<T>;
}

export function createNativeQuery<T>(
  broker: Broker,
  manager: FlushModeSource,
  sql: string | NativeSql,
  result: NativeResult | undefined,
): NativeQuery<T> {
  const executor = new BrokerNativeExecutor(broker, manager);
  return query.createNativeQuery(executor, sql, query.resolveResult(executor.metamodel, result));
}

export function createStoredProcedureQuery<T>(
  broker: Broker,
  manager: FlushModeSource,
  name: string,
  result: NativeResult | undefined,
): StoredProcedureQuery<T> {
  const executor = new BrokerNativeExecutor(broker, manager);
  return query.createStoredProcedureQuery(executor, name, query.resolveResult(executor.metamodel, result));
}

/** Undefined when no `@NamedNativeQuery` has the name. */
export function createNamedNativeQuery<T>(
  broker: Broker,
  manager: FlushModeSource,
  name: string,
): NativeQuery<T> | undefined {
  const named = query.nativeCatalogOf(broker.kernel.model.repository).queries.get(name);
  return named && query.createNativeQuery(new BrokerNativeExecutor(broker, manager), named.text, named.result);
}
