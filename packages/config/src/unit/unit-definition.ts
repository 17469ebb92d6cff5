import type { Properties } from './properties';

/** Any class, even one whose constructor is private or abstract. */
export type AnyClass = Function;

/** A persistence unit, with its modules loaded and its properties merged. */
export interface UnitDefinition {
  readonly name: string;
  /** The folder that relative paths start from. */
  readonly baseDir: string;
  /** The classes that were listed one by one. */
  readonly classes: AnyClass[];
  /** Every class that the globbed modules export, mapped or not. */
  readonly discovered: AnyClass[];
  /** Absolute paths. */
  readonly mappingFiles: string[];
  readonly properties: Properties;
}
