import type { Plugin } from '@perdure/config';
import type { Database, SchemaGroup, SchemaModel } from '@perdure/sql';
import type { CompareOptions } from '../diff/options';
import type { SchemaDifference } from '../errors';

export interface SchemaFactoryContext {
  /** The folder that a file's path starts from. */
  readonly baseDir: string;
}

/** Says what the schema is when a factory starts. One with none of these methods takes the mapping's word for it. */
export interface SchemaFactory extends Plugin<SchemaFactoryContext> {
  /** Compares the mapping with the schema by its own means, in place of `readSchema`. */
  validate?(database: Database, group: SchemaGroup, options: CompareOptions): Promise<SchemaDifference[]>;
  /** The schema that was stored, if any was. Its tables and sequences count as created by Perdure. */
  readSchema?(database: Database): Promise<SchemaModel | undefined>;
  /** Called after each schema action. */
  storeSchema?(database: Database, schema: SchemaModel): Promise<void>;
}
