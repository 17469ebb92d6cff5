/** The shop understood a request, and says no. */
export class Refusal extends Error {
  constructor(
    readonly code: 'NOT_FOUND' | 'OUT_OF_STOCK' | 'INSUFFICIENT_FUNDS',
    message: string,
  ) {
    super(message);
  }
}

export function notFound(what: string, id: number): never {
  throw new Refusal('NOT_FOUND', `There is no ${what} ${id}.`);
}
