import type { InlineUnit } from '@perdure/config';
import type { Progress } from '../progress';

/** How a tool finds its persistence unit. Paths start from the working directory. */
export interface UnitOptions {
  /** A persistence.json, or its folder. By default it is found as `createEntityManagerFactory` finds it. */
  readonly config?: string;
  /** The unit's name, where the file has several; or a unit in code. */
  readonly unit?: string | InlineUnit;
  /** Overrides `ConnectionURL`. */
  readonly url?: string;
  /** Override the unit's properties. */
  readonly properties?: Readonly<Record<string, unknown>>;
  readonly onProgress?: Progress;
}
