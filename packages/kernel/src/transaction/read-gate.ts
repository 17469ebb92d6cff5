/**
 * Keeps a manager's reads and its writes from overlapping. A read during a write could meet rows whose entities have
 * no key yet, and one that arrived after a write had begun would bring back what that write deletes or replaces.
 */
export class ReadGate {
  #running = 0;
  #closed = false;
  #waiting: (() => void)[] | undefined;
  #onDrained: (() => void) | undefined;

  /** The caller must take in the result as soon as it arrives, since a flush may go ahead from then on. */
  run<T>(start: () => Promise<T>): Promise<T> {
    let reading: Promise<T>;
    if (this.#closed) {
      reading = this.#runLater(start);
    } else {
      reading = start();
      this.#running++;
    }
    const ended = (): void => void (--this.#running === 0 && this.#onDrained?.());
    reading.then(ended, ended);
    return reading;
  }

  get busy(): boolean {
    return this.#running > 0 || this.#closed;
  }

  close(): void {
    this.#closed = true;
  }

  open(): void {
    this.#closed = false;
    this.#waiting?.splice(0).forEach((resume) => resume());
  }

  /** If reads are under way, closes the gate and gives a promise for their end. */
  drain(): Promise<void> | undefined {
    if (this.#running === 0) return undefined;
    this.close();
    return new Promise((resolve) => (this.#onDrained = resolve));
  }

  async #runLater<T>(start: () => Promise<T>): Promise<T> {
    while (this.#closed) await new Promise<void>((resume) => (this.#waiting ??= []).push(resume));
    this.#running++;
    return start();
  }
}
