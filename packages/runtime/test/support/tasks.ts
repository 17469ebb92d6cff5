/** A point at which one task waits until another lets it go on. */
export function gate(): { opened: Promise<void>; open(): void } {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

/** Lets other tasks, and the database's answers, have their turn. */
export const pause = (ms = 0): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** The error that `work` rejects with or throws. */
export async function failureOf(work: PromiseLike<unknown> | (() => unknown)): Promise<any> {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('Expected a failure, but there was none.');
}

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
