import type * as Query from '../annotations/query-options';
import { type Requires, withList, withOptions } from './decorator';

/** A JPQL query for `em.createNamedQuery`, checked at start-up. */
export const NamedQuery: Requires<Query.NamedQueryOptions> = withOptions('NamedQuery');
export const NamedQueries: Requires<readonly Query.NamedQueryOptions[]> = withList('NamedQuery');

/** A SQL query for `em.createNamedQuery`. */
export const NamedNativeQuery: Requires<Query.NamedNativeQueryOptions> = withOptions('NamedNativeQuery');
export const NamedNativeQueries: Requires<readonly Query.NamedNativeQueryOptions[]> = withList('NamedNativeQuery');

/** Names a way to read the rows of native queries. */
export const SqlResultSetMapping: Requires<Query.SqlResultSetMappingOptions> = withOptions('SqlResultSetMapping');
export const SqlResultSetMappings: Requires<readonly Query.SqlResultSetMappingOptions[]> =
  withList('SqlResultSetMapping');
