import { LRUCache } from 'lru-cache';
import { QUERY_LIMITS } from './limits';

/** Remembers what recent texts parse to. The results hold names only, so every factory shares them. */
export function textCache<Parsed extends object>(parse: (text: string) => Parsed): (text: string) => Parsed {
  let cache: LRUCache<string, Parsed> | undefined;
  return (text) => {
    cache ??= new LRUCache({ max: 1000, maxSize: 2 * QUERY_LIMITS.length, sizeCalculation: (_, key) => key.length });
    let parsed = cache.get(text);
    if (!parsed) cache.set(text, (parsed = parse(text)));
    return parsed;
  };
}
