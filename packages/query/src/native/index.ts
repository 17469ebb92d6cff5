export { type NativeCatalog, nativeCatalogOf, type NativeChecks, resolveResult } from './native-catalog';
export type * from './native-executor';
export { createNativeQuery, type NativeQuery } from './native-query';
export { checkNativeLength, type NativeSql, sql } from './native-sql';
export { createStoredProcedureQuery, ParameterMode, type StoredProcedureQuery } from './stored-procedure-query';
