import { describeValue, IllegalArgumentError, NonUniqueResultError, NoResultError } from '@perdure/config';
import type { QuerySql } from './query-executor';

/** The methods that every kind of query ends in. */
export abstract class RunnableQuery<T> {
  /** The results. With `most`, the caller needs no more than that many, and ignores any others. It may throw. */
  protected abstract results(most?: number): Promise<unknown[]>;

  /** The name of the entity that the query gives, for errors. */
  protected get subject(): string | undefined {
    return undefined;
  }

  async getResultList(): Promise<T[]> {
    return (await this.results()) as T[];
  }

  /** The only result. It is `null` only where the query found one row and its value is null. */
  async getSingleResult(): Promise<T> {
    const found = await this.results(2);
    if (found.length === 1) return found[0] as T;
    if (found.length > 1) throw this.#notUnique();
    const entity = this.subject;
    throw new NoResultError(`The query found no ${entity ?? 'result'}. Use getSingleResultOrNull to allow that.`, {
      entity,
    });
  }

  async getSingleResultOrNull(): Promise<T | null> {
    const found = await this.results(2);
    if (found.length > 1) throw this.#notUnique();
    return found.length === 0 ? null : (found[0] as T);
  }

  /** The results, read from a cursor as they are asked for. Leaving the loop early releases the connection. */
  abstract getResultStream(): AsyncIterableIterator<T>;

  /** Runs an update or delete, and gives the number of entities or rows that it affected. */
  abstract executeUpdate(): Promise<number>;

  abstract toSQL(): QuerySql;

  /** The database's plan, as lines of text. */
  abstract explain(): Promise<string>;

  #notUnique(): NonUniqueResultError {
    const entity = this.subject;
    return new NonUniqueResultError(`The query found more than one ${entity ?? 'result'}.`, { entity });
  }
}

/** For limits, offsets and timeouts. */
export function checkCount(name: string, count: number): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new IllegalArgumentError(`${name} takes a whole number of at least 0, not ${describeValue(count)}.`);
}
