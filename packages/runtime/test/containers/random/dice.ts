import fc from 'fast-check';

/** Draws that depend only on the seed and on the draws before them. */
export class Dice {
  readonly #draw: fc.GeneratorValue;

  constructor(seed: number) {
    [this.#draw] = fc.sample(fc.gen(), { seed, numRuns: 1, unbiased: true });
  }

  /** From 0 to `limit - 1`. */
  below(limit: number): number {
    return this.#draw(fc.nat, 1_000_002) % limit;
  }

  chance(probability: number): boolean {
    return this.below(1000) < probability * 1000;
  }

  pick<const T>(choices: readonly T[]): T {
    return choices[this.below(Math.max(choices.length, 1))];
  }

  /** Makes from `least` to `most` things. */
  times<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]);
  }
}
