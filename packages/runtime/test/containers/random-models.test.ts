import { onEachDatabase } from '../support/databases';
import { Scenario } from './random/scenario';

/** `PERDURE_TEST_SEEDS=1-500,731` runs other seeds than the usual few. */
const SEEDS = (process.env.PERDURE_TEST_SEEDS ?? '1-6').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});

onEachDatabase((db) => {
  it.each(SEEDS)('matches an in-memory copy through random edits to random model %i', (seed) =>
    new Scenario(seed).run(db),
  );
});
