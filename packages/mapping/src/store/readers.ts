import type { Flusher } from '../flush/flusher';
import type { MappingRepository } from '../model/mapping-repository';
import { NativeQueries } from '../native/native-queries';
import { QueryRunner } from '../query/query-runner';
import { EntityFinder } from '../select/entity-finder';
import { FieldLoader } from '../select/field-loader';
import { LargeReader } from '../select/large-reader';

/** All that reads through one set of filters, with the SQL that it has built. */
export class Readers {
  readonly finder: EntityFinder;
  readonly fields: FieldLoader;
  readonly large: LargeReader;
  readonly queries: QueryRunner;
  readonly native: NativeQueries;

  constructor(
    readonly repository: MappingRepository,
    flusher: Flusher,
  ) {
    this.finder = new EntityFinder(repository);
    this.fields = new FieldLoader(repository, this.finder);
    this.large = new LargeReader(repository, this.finder);
    this.queries = new QueryRunner(repository, this.finder, flusher);
    this.native = new NativeQueries(repository, this.finder);
  }
}
