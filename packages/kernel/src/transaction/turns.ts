/** Runs tasks one at a time, in the order they were given. When nothing is running, a task starts at once. */
export class Turns {
  #last: Promise<unknown> | undefined;

  get busy(): boolean {
    return this.#last !== undefined;
  }

  async take<T>(task: () => Promise<T> | T): Promise<T> {
    const previous = this.#last;
    let release!: () => void;
    const turn = (this.#last = new Promise<void>((resolve) => (release = resolve)));
    try {
      if (previous) await previous;
      return await task();
    } finally {
      if (this.#last === turn) this.#last = undefined;
      release();
    }
  }
}
