import { ConfigurationError, messageOf } from '@perdure/config';

const MAX_INTERVAL_MS = 2 ** 31 - 1;

/** Runs `evict` every `+minutes`, or as a cron pattern says. Gives the function that stops it. */
export function schedule(text: string, evict: () => void): () => void {
  try {
    if (!text.startsWith('+')) {
      const { Cron } = require('croner') as typeof import('croner');
      const job = new Cron(text, { unref: true }, evict);
      return () => job.stop();
    }
    const interval = Number(text) * 60_000;
    if (!(interval >= 1 && interval <= MAX_INTERVAL_MS)) throw new RangeError('The interval is out of range.');
    const timer = setInterval(evict, interval).unref();
    return () => clearInterval(timer);
  } catch (cause) {
    throw new ConfigurationError(
      `DataCache: EvictionSchedule is a cron pattern, or minutes as in "+30", not "${text}". ${messageOf(cause)}`,
      { cause },
    );
  }
}
