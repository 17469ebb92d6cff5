import type { DatabaseHealth, DatabaseStatistics, HealthOptions } from '@perdure/config';
import type { CacheStatistics } from './cache';

export interface Statistics extends DatabaseStatistics {
  readonly cache: CacheStatistics;
}

/** What a factory asks about its database. */
export interface Monitor {
  statistics(): DatabaseStatistics;
  health(options?: HealthOptions): Promise<DatabaseHealth>;
}
