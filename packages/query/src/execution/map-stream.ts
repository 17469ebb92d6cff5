/** Converts a stream's results as they pass. Ending it, or an error in `convert`, ends the source too. */
export async function* mapStream<Result>(
  source: AsyncIterable<unknown>,
  convert: (row: unknown) => Result,
): AsyncIterableIterator<Result> {
  for await (const row of source) yield convert(row);
}
