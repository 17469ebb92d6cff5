import type { Mentions, Names } from './names';
import type { DiffOptions } from './options';
import type { Spellings } from './spellings';

/** What one run of a comparison shares. */
export interface Comparison {
  readonly names: Names;
  readonly spellings: Spellings;
  readonly options: DiffOptions;
  readonly ignored: Mentions;
  readonly forced: Mentions;
  readonly warnings: string[];
}
